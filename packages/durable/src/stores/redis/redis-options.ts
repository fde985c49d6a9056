type DriverOptions = Record<string, unknown>;

const NUMERIC = /Timeout$|RetryTime$|MaxConnections$|^(keepAlive|protocol)$/;
const TEXT = /name|password|host|path|role/i;

/** ioredis takes a URL's parameters as text, which Node's sockets refuse, and to which "false" is true. */
function typed(name: string, value: unknown): unknown {
  if (typeof value !== 'string' || TEXT.test(name)) return value;
  if (/^\d+$/.test(value)) return Number(value);
  if (value === 'true' || value === 'false') return value === 'true';
  if (NUMERIC.test(name)) throw new TypeError(`The Redis option ${name} must be a whole number`);
  return value;
}

/** The options that ioredis needs beside `url`, to do what that and `given` ask for. */
export function redisOptionsOf(url: URL, given: DriverOptions = {}): DriverOptions {
  // The driver lets the URL's own port and database outrank these two parameters.
  const parameters = [...url.searchParams].filter(([name]) => !TEXT.test(name) && name !== 'db' && name !== 'port');
  const options = Object.fromEntries(
    [...parameters, ...Object.entries(given)].map(([name, value]) => [name, typed(name, value)]),
  );
  const tls = options.tls ?? url.protocol === 'rediss:';
  if (!options.sentinels || !tls || options.enableTLSForSentinelMode) return options;
  if (options.enableTLSForSentinelMode === false) {
    throw new TypeError(
      'With sentinels, enableTLSForSentinelMode: false would send all in plain text, though TLS is asked for',
    );
  }
  // Left to itself, the driver ignores `tls` as soon as it has sentinels.
  const settings = tls === true ? {} : tls;
  return { sentinelTLS: settings, ...options, tls: settings, enableTLSForSentinelMode: true };
}
