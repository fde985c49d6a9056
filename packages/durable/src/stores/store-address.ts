const kinds: Record<string, 'redis' | 'postgres' | undefined> = {
  'redis:': 'redis',
  'rediss:': 'redis',
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
};

/** A store's URL, which only its driver gets to see: it may hold a password. */
export class StoreAddress {
  readonly kind: 'redis' | 'postgres';
  /** The scheme, host and port, for messages. */
  readonly label: string;
  readonly #url: string;
  readonly #secrets: string[];

  constructor(url: unknown) {
    const rule = 'url must be a redis://, rediss:// or postgres:// URL';
    if (typeof url !== 'string') throw new TypeError(`${rule}, but its type is ${typeof url}`);
    const kind = kinds[`${url.split('://', 1)[0]}:`];
    if (!kind) throw new TypeError(`${rule}, but it starts otherwise (not shown: it may hold a password)`);
    // An "@" past the host is the sign of a password that an unescaped "/", "?" or "#" has cut in two.
    if (!URL.canParse(url) || /^[^/]*\/\/[^/?#@]*[/?#][^=]*@/.test(url)) {
      throw new TypeError(`${rule}, but it does not parse. Percent-encode special characters in the password`);
    }
    const { protocol, host, password, searchParams } = new URL(url);
    this.kind = kind;
    this.label = `${protocol}//${host}`;
    this.#url = url;
    this.#secrets = [password, decoded(password), searchParams.get('password') ?? ''].filter(Boolean);
  }

  urlForDriver(): string {
    return this.#url;
  }

  /** A driver's error as safe text. The error itself must go no further: its fields can hold the login command. */
  explain(error: unknown): string {
    const { message, code } = Object(error) as { message?: string; code?: string };
    return this.#secrets.reduce((text, secret) => text.replaceAll(secret, '***'), String(message || code || error));
  }
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new TypeError('url has a password with a stray "%": write it as %25');
  }
}
