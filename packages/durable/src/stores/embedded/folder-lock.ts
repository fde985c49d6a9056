import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { invalidState } from '#core';
import { sleep } from '../../time/sleep.js';

export const LOCK_PREFIX = 'taskloom-lock-';

const TRIES = 4;

/**
 * Keeps other processes out of a folder, until the function that it gives is called or this process dies. The lock is
 * a socket that listens in the folder: unlike a process id in a file, it is right after a kill, and across containers.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  for (let tries = 1; ; tries++) {
    const outcome = await (process.platform === 'win32' ? tryPipe(folder) : trySocket(folder));
    if (typeof outcome === 'function') return outcome;
    if (tries === TRIES) {
      const advice =
        'An embedded store serves one process. Give processes that share a queue a Redis or PostgreSQL server';
      throw invalidState('folder-in-use', `The folder ${folder} is in use by ${outcome}. ${advice}`);
    }
    // Two that start together may each have seen the other.
    await sleep(Math.random() * 50 * tries);
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).listen({ path, exclusive: true });
  await once(server, 'listening');
  return server.unref();
}

/** Each process listens under a name of its own, and then looks for the others. */
async function trySocket(folder: string): Promise<(() => void) | string> {
  const mine = `${LOCK_PREFIX}${process.pid}-${randomBytes(4).toString('hex')}`;
  // A socket's path may have about 100 bytes.
  const shortcut = join(tmpdir(), `tl-${randomBytes(4).toString('hex')}`);
  symlinkSync(folder, shortcut);
  try {
    const server = await listen(join(shortcut, mine));
    const release = (): void => {
      server.close();
      rmSync(join(folder, mine), { force: true });
    };
    for (const name of readdirSync(folder)) {
      if (!name.startsWith(LOCK_PREFIX) || name === mine) continue;
      if (await isListening(join(shortcut, name))) {
        release();
        return `process ${parseInt(name.slice(LOCK_PREFIX.length))}`;
      }
      rmSync(join(folder, name), { force: true });
    }
    return release;
  } finally {
    rmSync(shortcut);
  }
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => (socket.destroy(), resolve(true)));
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'));
  });
}

/** Windows has pipes for sockets, which lie in no folder and go with their process. */
async function tryPipe(folder: string): Promise<(() => void) | string> {
  try {
    const server = await listen(`\\\\.\\pipe\\${LOCK_PREFIX}${createHash('sha256').update(folder).digest('hex')}`);
    return () => void server.close();
  } catch {
    return 'another process';
  }
}
