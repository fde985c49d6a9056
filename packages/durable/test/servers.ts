// Real Redis and PostgreSQL servers on loopback, each with a folder and a password of its own.
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

export type ServerKind = 'redis' | 'postgres';

export const PASSWORD = 's3cret/pass@word';

export interface Server {
  readonly url: string;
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
export async function startServer(kind: ServerKind): Promise<Server> {
  const programs = findServer(kind);
  if (!programs) throw new Error(howToInstall(kind));
  const folder = mkdtempSync(join(tmpdir(), `taskloom-${kind}-`));
  const port = await freePort();
  const recipe = (kind === 'redis' ? redis : postgres)(programs, folder, port);
  let child: ChildProcess | undefined;
  const killAtExit = () => child?.kill(recipe.crashSignal);
  process.on('exit', killAtExit);

  const server: Server = {
    url: recipe.url,
    async start() {
      if (child) return;
      const started = (child = recipe.spawn());
      let log = '';
      await new Promise<void>((resolve, reject) => {
        const read = (chunk: Buffer) => {
          log = (log + chunk).slice(-4000);
          if (/ready to accept connections/i.test(log)) resolve();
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

function redis(programs: string, folder: string, port: number): Recipe {
  const settings = { bind: '127.0.0.1', port, dir: folder, requirepass: PASSWORD, save: '' };
  const persistence = { appendonly: 'yes', appendfsync: 'no' };
  const args = Object.entries({ ...settings, ...persistence }).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  return {
    url: `redis://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`,
    crashSignal: 'SIGKILL',
    spawn: () => spawn(join(programs, 'redis-server'), args),
  };
}

function postgres(programs: string, folder: string, port: number): Recipe {
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  writeFileSync(join(folder, 'password'), PASSWORD, { mode: 0o644 });
  const setup = ['-D', 'data', '-U', 'tester', '-A', 'scram-sha-256', '--pwfile=password', '-E', 'UTF8', '--no-sync'];
  execFileSync(join(programs, 'initdb'), setup, options);
  const settings = { listen_addresses: '127.0.0.1', port, unix_socket_directories: '', fsync: 'off' };
  const args = ['-D', 'data', ...Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])];
  return {
    url: `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`,
    // An immediate shutdown: the next start recovers from the log, and no backend is left behind.
    crashSignal: 'SIGQUIT',
    spawn: () => spawn(join(programs, 'postgres'), args, options),
  };
}

/** PostgreSQL refuses to run as root, so under root it runs as `nobody`. */
function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const [, uid = 65534, gid = 65534] = /^nobody:[^:]*:(\d+):(\d+)/m.exec(readFileSync('/etc/passwd', 'utf8')) ?? [];
  return { uid: Number(uid), gid: Number(gid) };
}

/** Below the range that outgoing connections draw from, so that none takes the port while its server is down. */
async function freePort(): Promise<number> {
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
