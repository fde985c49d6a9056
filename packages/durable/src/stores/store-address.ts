import { redisOptionsOf } from './redis/redis-options.js';

type StoreKind = 'redis' | 'postgres' | 'embedded';

const kinds: Record<string, StoreKind | undefined> = {
  'pglite:': 'embedded',
  'memory:': 'embedded',
  'redis:': 'redis',
  'rediss:': 'redis',
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
};

type DriverOptions = Record<string, unknown>;

/** How many of a rotating password's latest values are kept out of messages. */
const KEPT_PASSWORDS = 8;

/** A store's URL and connection options, which only its driver gets to see: they may hold a password. */
export class StoreAddress {
  readonly kind: StoreKind;
  /** The scheme, host and port, for messages. */
  readonly label: string;
  /** For an embedded store: the PGlite that the app has made itself, if it has. */
  readonly ownDatabase: object | undefined;
  readonly #url: string;
  readonly #options: DriverOptions | undefined;
  readonly #secrets: unknown[] = [];
  #fetchedPasswords: string[] = [];

  constructor(url: unknown, connection?: unknown) {
    const rule = 'url must be a redis://, rediss://, postgres://, pglite:// or memory:// URL';
    if (typeof url !== 'string') throw new TypeError(`${rule}, but its type is ${typeof url}`);
    const [scheme] = url.split('://', 1);
    const kind = kinds[`${scheme.toLowerCase()}:`];
    if (!kind) throw new TypeError(`${rule}, but it starts otherwise (not shown: it may hold a password)`);
    this.kind = kind;
    this.#url = scheme.toLowerCase() + url.slice(scheme.length);
    if (kind === 'embedded') {
      if (!/^(pglite:\/\/.|memory:\/\/)/.test(this.#url))
        throw new TypeError('url must name a folder, as in pglite://./queue');
      // Each would make a folder that nobody meant.
      if (/^pglite:\/\/(~|\s)|\s$/.test(this.#url))
        throw new TypeError('url must not have a folder that starts with "~", or space around it');
      this.label = this.#url;
      this.ownDatabase = checkOwnDatabase(connection);
      return;
    }
    if (/^[^/]*\/\/([^/?#]*@)?[^/?#@]*,[^/?#@]*([/?#][^@]*)?$|[?&]host=[^&]*(,|%2c)/i.test(url)) {
      const instead = kind === 'redis' ? '`connection.sentinels`' : 'an address that leads to the primary';
      throw new TypeError(`url lists several hosts, and the driver takes one. Use ${instead}`);
    }
    // PostgreSQL lets a user stand before no host, which the URL standard does not.
    const standard = kind === 'postgres' && !URL.canParse(url) ? url.replace('@/', '@localhost/') : url;
    // An "@" past the host is the sign of a password that an unescaped "/", "?" or "#" has cut in two.
    if (!URL.canParse(standard) || /^[^/]*\/\/[^/?#@]*[/?#][^=]*@/.test(url)) {
      throw new TypeError(`${rule}, but it does not parse. Percent-encode special characters in the password`);
    }
    const parsed = new URL(standard);
    const options = connection === undefined ? undefined : checkDriverOptions(connection);
    if (kind === 'redis') checkRedisAddress(parsed, options);
    this.label = `${parsed.protocol}//${hostOf(parsed, options)}`;
    this.#options = kind === 'redis' ? redisOptionsOf(parsed, options) : options;
    const { password, searchParams } = parsed;
    this.#secrets = [password, decoded(password), searchParams.get('password')];
    this.#secrets.push(options?.password, options?.sentinelPassword);
  }

  urlForDriver(): string {
    return this.#url;
  }

  /** They outrank the URL. A `password` is a string, or a function to ask for each new connection. */
  optionsForDriver(): DriverOptions | undefined {
    const fetch = this.#options?.password;
    if (typeof fetch !== 'function') return this.#options;
    const password = async (...args: unknown[]): Promise<string> => {
      // Whatever it throws is an outage: a fetch that fails is a TypeError, and no bug.
      const text: unknown = await (async () => fetch(...args))().catch((error: unknown) => {
        throw new Error(`connection.password failed: ${this.explain(error)}`);
      });
      if (typeof text !== 'string') throw new TypeError(`connection.password gave ${typeof text}, not a string`);
      this.#fetchedPasswords = [...new Set([text, ...this.#fetchedPasswords])].slice(0, KEPT_PASSWORDS);
      return text;
    };
    return { ...this.#options, password };
  }

  /** A driver's error as safe text. The error itself must go no further: its fields can hold the login command. */
  explain(error: unknown): string {
    const { message, code } = Object(error) as { message?: string; code?: string };
    return [...this.#secrets, ...this.#fetchedPasswords].reduce<string>(
      (text, secret) => (typeof secret === 'string' && secret ? text.replaceAll(secret, '***') : text),
      String(message || code || error),
    );
  }

  /** What may lie behind a failure to connect for the first time. Redis says nothing when the two differ over TLS. */
  hintFor(explanation: string): string {
    if (this.kind !== 'redis') return '';
    if (this.#url.startsWith('rediss:') || this.#options?.tls) {
      if (this.#options?.sentinels)
        return '. TLS is used with the sentinels too: check that they speak it, and that `tls` trusts their certificate';
      const isSilence = /in time|ETIMEDOUT|timeout|wrong version|secure TLS/i.test(explanation);
      return isSilence ? '. The TLS handshake did not end. If the server does not speak TLS, use redis://' : '';
    }
    return /ECONNRESET|EPIPE|is closed/.test(explanation) ? '. If the server speaks only TLS, use rediss://' : '';
  }
}

function checkOwnDatabase(connection: unknown): object | undefined {
  const { transaction, exec } = Object(connection) as Record<string, unknown>;
  if (connection === undefined || (typeof transaction === 'function' && typeof exec === 'function'))
    return connection as object | undefined;
  throw new TypeError('With pglite:// or memory://, connection must be a PGlite of your own, or be left out');
}

function checkDriverOptions(connection: unknown): DriverOptions {
  const rule = "connection must be an object of the driver's options";
  if (typeof connection !== 'object' || connection === null || Array.isArray(connection)) {
    throw new TypeError(`${rule}, but its type is ${typeof connection}`);
  }
  if ('connect' in connection && typeof connection.connect === 'function') {
    throw new TypeError(`${rule}, but it is a client or a pool: a queue makes its own`);
  }
  return Object.fromEntries(Object.entries(connection).filter(([, value]) => value !== undefined));
}

function checkRedisAddress({ pathname, searchParams }: URL, options: DriverOptions | undefined): void {
  const database = options?.db ?? (pathname.slice(1) || searchParams.get('db') || 0);
  // The driver would take database 0 for such a name, without a word.
  if (!/^\d+\/?$/.test(String(database))) {
    const advice = 'Redis has no named databases, and tasks that were posted to one are in database 0';
    throw new TypeError(`A Redis database must be a number, as in redis://host/2. ${advice}`);
  }
  if (options?.keyPrefix || searchParams.get('keyPrefix')) {
    throw new TypeError("keyPrefix is not supported: put the prefix in the queue's name");
  }
}

function hostOf({ host, port, searchParams }: URL, options: DriverOptions = {}): string {
  if (options.sentinels) return `${String(options.name)} (through Sentinel)`;
  const named = options.path ?? options.host ?? searchParams.get('path') ?? searchParams.get('host');
  if (typeof named !== 'string' && options.port === undefined) return host;
  return [named ?? host.replace(/:\d+$/, ''), options.port ?? searchParams.get('port') ?? port]
    .filter(Boolean)
    .join(':');
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new TypeError('url has a password with a stray "%": write it as %25');
  }
}
