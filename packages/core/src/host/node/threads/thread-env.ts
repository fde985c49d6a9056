import { checkObject, checkString, wrongArgument } from '../../../task/argument-checks.js';
import { quote } from '../../../task/errors.js';
import { warn } from '../../../task/warning.js';

/** What the system, or Node's native code, reads from the environment of the process. A thread's own is only a copy. */
const OF_THE_PROCESS = new RegExp(
  '^(TZ|LANG|LANGUAGE|LC_[A-Z]+|ICU_DATA|UV_\\w+|(LD|DYLD|MALLOC|OPENSSL)_\\w+|SSL_CERT_(FILE|DIR)|' +
    'NODE_(OPTIONS|ICU_DATA|EXTRA_CA_CERTS|USE_SYSTEM_CA|DEBUG_NATIVE|PENDING_DEPRECATION|REDIRECT_WARNINGS|' +
    'PRESERVE_SYMLINKS(_MAIN)?))$',
);
/** What a thread reads as it boots, which is before the pool can reach one that it has started by itself. */
const READ_AT_BOOT = /^NODE_(PATH|DEBUG|NO_WARNINGS|V8_COVERAGE|COMPILE_CACHE|USE_ENV_PROXY)$/;

const warnedOf = new Set<string>();

export function checkEnv(name: string, env: Record<string, string>): Record<string, string> {
  // `process.env` is typed with undefined values, and is what people spread into this.
  const entries = Object.entries(checkObject(name, env)).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    if (!/^[^\0][^=\0]*$/.test(key) || key === '=')
      throw wrongArgument(`Each key of ${name}`, 'the name of a variable, without "=" or a null character', key, true);
    if (checkString(`${name}[${quote(key)}]`, value).includes('\0'))
      throw new RangeError(`${name}[${quote(key)}] must not hold a null character`);
  }
  return Object.fromEntries(entries);
}

/** Says, once for each, that a variable will not do on a thread what it does for a process. */
export function warnOfIgnoredEnv(env: Record<string, string>, isSpawned: boolean): void {
  for (const [key, value] of Object.entries(env)) {
    const isIgnored = OF_THE_PROCESS.test(key) || (!isSpawned && READ_AT_BOOT.test(key));
    if (!isIgnored || value === (process.env[key] ?? '') || warnedOf.has(key)) continue;
    warnedOf.add(key);
    const forFlags = key === 'NODE_OPTIONS' ? ', or use execArgv' : '';
    warn(
      `Threads ignore env.${key}, though their process.env shows it. A child process honours it: ` +
        `give the pool \`isolation: 'process'\`${forFlags}`,
    );
  }
}
