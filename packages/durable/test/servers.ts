// Real Redis and PostgreSQL servers on loopback, each with a folder and a password of its own.
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

export type ServerKind = 'redis' | 'postgres';

export const PASSWORD = 's3cret/pass@word';

type Settings = Record<string, string | number>;

/** Settings of the server's own, over the usual ones. */
export type ExtraSettings = (folder: string, port: number) => Settings;

export interface Server {
  readonly url: string;
  readonly port: number;
  readonly folder: string;
  /** Stops it as a crash would: nothing is written on the way out. */
  crash(): Promise<void>;
  /** Starts it again on the same port and data. Does nothing if it runs. */
  start(): Promise<void>;
  remove(): Promise<void>;
}

/** The folder that holds the server's programs, if it is installed. */
export function findServer(kind: ServerKind): string | undefined {
  const debian = '/usr/lib/postgresql';
  const versions = existsSync(debian) ? readdirSync(debian).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [...versions.map((version) => join(debian, version, 'bin')), ...process.env.PATH!.split(delimiter)];
  const programs = kind === 'redis' ? ['redis-server'] : ['initdb', 'postgres'];
  return folders.find((folder) => programs.every((program) => existsSync(join(folder, program))));
}

export function howToInstall(kind: ServerKind): string {
  const name = kind === 'redis' ? 'redis-server' : 'postgresql';
  return `${name} is not installed. On Debian or Ubuntu: sudo apt-get install ${name}`;
}

/** Neither server syncs to disk: its data outlives its own crash but not the machine's, which is all a test needs. */
export async function startServer(kind: ServerKind, extra: ExtraSettings = () => ({})): Promise<Server> {
  const programs = findServer(kind);
  if (!programs) throw new Error(howToInstall(kind));
  const folder = mkdtempSync(join(tmpdir(), `taskloom-${kind}-`));
  const port = await freePort();
  const recipe = (kind === 'redis' ? redis : postgres)(programs, folder, port, extra(folder, port));
  return supervise(kind, recipe, folder, port);
}

async function supervise(kind: string, recipe: Recipe, folder: string, port: number): Promise<Server> {
  let child: ChildProcess | undefined;
  const killAtExit = () => child?.kill(recipe.crashSignal);
  process.on('exit', killAtExit);

  const server: Server = {
    url: recipe.url,
    port,
    folder,
    async start() {
      if (child) return;
      const started = (child = recipe.spawn());
      let log = '';
      await new Promise<void>((resolve, reject) => {
        const read = (chunk: Buffer) => {
          log = (log + chunk).slice(-4000);
          if (/ready to accept (read.only )?connections|\+monitor master|process up/i.test(log)) resolve();
        };
        started.stdout!.on('data', read);
        started.stderr!.on('data', read);
        started.once('error', reject).once('exit', () => {
          child = undefined;
          reject(new Error(`${kind} did not start:\n${log}`));
        });
      });
    },
    async crash() {
      if (!child) return;
      child.kill(recipe.crashSignal);
      await once(child, 'exit');
    },
    async remove() {
      await server.crash();
      process.off('exit', killAtExit);
      // A child that Redis forked to rewrite its log may still be writing.
      await rm(folder, { recursive: true, force: true, maxRetries: 10 });
    },
  };
  await server.start();
  return server;
}

interface Recipe {
  url: string;
  crashSignal: NodeJS.Signals;
  spawn(): ChildProcess;
}

function redis(programs: string, folder: string, port: number, extra: Settings): Recipe {
  const settings = { bind: '127.0.0.1', port, dir: folder, requirepass: PASSWORD, save: '' };
  const persistence = { appendonly: 'yes', appendfsync: 'no' };
  const args = Object.entries({ ...settings, ...persistence, ...extra }).flatMap(([name, value]) => [
    `--${name}`,
    `${value}`,
  ]);
  return {
    url: `redis://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`,
    crashSignal: 'SIGKILL',
    spawn: () => spawn(join(programs, 'redis-server'), args),
  };
}

function postgres(programs: string, folder: string, port: number, extra: Settings): Recipe {
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  const makeCluster = () => {
    writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
    const setup = ['-D', 'data', '-U', 'tester', '-A', 'scram-sha-256', '--pwfile=password', '-E', 'UTF8', '--no-sync'];
    execFileSync(join(programs, 'initdb'), setup, options);
  };
  copyOrMake(join(folder, 'data'), `${programs}-${process.getuid?.()}`.replace(/\W/g, '-'), makeCluster);
  const settings = { listen_addresses: '127.0.0.1', port, unix_socket_directories: '', fsync: 'off', ...extra };
  const args = ['-D', 'data', ...Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])];
  return {
    url: `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`,
    // An immediate shutdown: the next start recovers from the log, and no backend is left behind.
    crashSignal: 'SIGQUIT',
    spawn: () => spawn(join(programs, 'postgres'), args, options),
  };
}

/** initdb takes seconds, and a copy of what it made does not. */
function copyOrMake(target: string, name: string, make: () => void): void {
  const cache = join(process.cwd(), 'node_modules', '.cache', 'taskloom-clusters');
  const copy = (from: string, to: string) => execFileSync('cp', ['-Rp', from, to]);
  if (existsSync(join(cache, name))) return void copy(join(cache, name), target);
  make();
  mkdirSync(cache, { recursive: true });
  const draft = join(cache, `${name}-${process.pid}`);
  copy(target, draft);
  try {
    renameSync(draft, join(cache, name));
  } catch {
    // Another test process was first.
    rmSync(draft, { recursive: true });
  }
}

/** A Sentinel that watches `primary` under the name "main", and decides alone. With TLS it has the primary's certificate. */
export async function startSentinel(primary: Server, hasTls = false): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-sentinel-'));
  const [port, file] = [await freePort(), join(folder, 'sentinel.conf')];
  const rules = [
    `monitor main 127.0.0.1 ${primary.port} 1`,
    `auth-pass main ${PASSWORD}`,
    'down-after-milliseconds main 2000',
    'failover-timeout main 5000',
  ];
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(primary.folder, name));
  const tls = [`tls-cert-file ${cert}`, `tls-key-file ${key}`, `tls-ca-cert-file ${cert}`, 'tls-auth-clients no'];
  const ports = hasTls ? ['port 0', `tls-port ${port}`, 'tls-replication yes', ...tls] : [`port ${port}`];
  writeFileSync(file, ['bind 127.0.0.1', ...ports, ...rules.map((rule) => `sentinel ${rule}`), ''].join('\n'));
  const start = () => spawn(join(findServer('redis')!, 'redis-server'), [file, '--sentinel', '--dir', folder]);
  return supervise(
    'sentinel',
    { url: `redis://127.0.0.1:${port}`, crashSignal: 'SIGKILL', spawn: start },
    folder,
    port,
  );
}

export function findPgBouncer(): string | undefined {
  const folders = ['/usr/sbin', ...process.env.PATH!.split(delimiter)];
  return folders.map((folder) => join(folder, 'pgbouncer')).find(existsSync);
}

/** PgBouncer as it comes, but for its mode and how many connections it keeps to the server. */
export async function startPgBouncer(behind: Server, mode: 'session' | 'transaction', size = 20): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-pgbouncer-'));
  const [port, user] = [await freePort(), unprivilegedUser()];
  if (user) chownSync(folder, user.uid, user.gid);
  const settings = `
    [databases]
    * = host=127.0.0.1 port=${behind.port}
    [pgbouncer]
    listen_addr = 127.0.0.1
    listen_port = ${port}
    unix_socket_dir =
    pool_mode = ${mode}
    default_pool_size = ${size}
    max_client_conn = 500
    auth_type = scram-sha-256
    auth_file = users`;
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.replace(/^ +/gm, ''), { mode: 0o644 });
  writeFileSync(join(folder, 'users'), `"tester" "${PASSWORD}"\n`, { mode: 0o644 });
  const start = () => spawn(findPgBouncer() ?? 'pgbouncer', ['pgbouncer.ini'], { ...user, cwd: folder });
  const url = behind.url.replace(`:${behind.port}/`, `:${port}/`);
  return supervise('pgbouncer', { url, crashSignal: 'SIGKILL', spawn: start }, folder, port);
}

/** PostgreSQL refuses to run as root, so under root it runs as `nobody`. */
export function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const [, uid = 65534, gid = 65534] = /^nobody:[^:]*:(\d+):(\d+)/m.exec(readFileSync('/etc/passwd', 'utf8')) ?? [];
  return { uid: Number(uid), gid: Number(gid) };
}

/** Below the range that outgoing connections draw from, so that none takes the port while its server is down. */
export async function freePort(): Promise<number> {
  for (;;) {
    const probe = createServer().listen(20_000 + Math.floor(Math.random() * 10_000), '127.0.0.1');
    try {
      await once(probe, 'listening');
    } catch {
      continue;
    }
    const { port } = probe.address() as AddressInfo;
    await new Promise((resolve) => probe.close(resolve));
    return port;
  }
}
