import { writeSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import type { Port, ServiceFactory, ThreadScope, ThreadService } from '../../thread-host.js';
import { builtIn } from '../built-in.js';
import { codeOf, shareMainScript } from '../modules/package-lookup.js';
import { clonedFrame, FrameKind, frameOf } from './process-frames.js';
import { Inbox, READ_BYTES } from './process-inbox.js';
import { endOwnGroup, watchLifeline } from './process-lifeline.js';
import { type Greeting, hasGroups, type LastWords, Pipe } from './process-terms.js';
import { forwardOutput, type Terminals } from '../threads/thread-output.js';

const MAX_BYTES_PER_WRITE = 2 ** 30;

/** Blocks until the system has the bytes. So they reach the pool even if the next thing here is a segfault. */
function send(pieces: Buffer[]): void {
  for (const piece of pieces) {
    for (let at = 0; at < piece.length;) {
      try {
        at += writeSync(Pipe.ToPool, piece, at, Math.min(piece.length - at, MAX_BYTES_PER_WRITE));
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN' && codeOf(error) !== 'EINTR') endOwnGroup();
      }
    }
  }
}

/** As on a thread, an exception that no handler takes goes to the pool instead of being printed. */
function onUncaught(thrown: unknown): void {
  if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
  const isPlain = ([, value]: [string, unknown]): boolean => /^(string|number|boolean)$/.test(typeof value);
  const fields = thrown instanceof Error ? [...Object.entries(thrown).filter(isPlain), ['name', thrown.name]] : [];
  for (const each of [thrown, new Error(String(Object(thrown).message))]) {
    try {
      send(clonedFrame(FrameKind.Notice, { thrown: each, fields: Object.fromEntries(fields) } satisfies LastWords));
      break;
    } catch {
      // It cannot cross, so its message stands in for it.
    }
  }
  process.exit(1);
}

/** Native code and `fs.write` bypass the streams. Their pipes lead to the pool's own output. */
function prepareDescriptors(terminals: Terminals): void {
  // Opening a stream has made its pipe one that refuses a write when it is full.
  for (const stream of [process.stdout, process.stderr])
    (stream as { _handle?: { setBlocking?(isOn: boolean): void } })._handle?.setBlocking?.(true);
  if (terminals.stdout === undefined && terminals.stderr === undefined) return;
  // Libraries for colour ask this rather than the stream.
  const tty = builtIn('node:tty');
  const { isatty } = tty;
  tty.isatty = (fd) => (fd === 1 ? 'stdout' in terminals : fd === 2 ? 'stderr' in terminals : isatty(fd));
  syncBuiltinESMExports();
}

/** Packages are looked for beside the app's main script, but a module must not take itself for that script. */
function adoptMainScript(mainScript = ''): void {
  const [node, entry] = process.argv;
  process.argv = [node, mainScript];
  shareMainScript();
  process.argv = [node, entry];
}

/** Serves the pool that started this process. */
export function connectToParent(createService: ServiceFactory, scope: ThreadScope): void {
  watchLifeline();
  process.on('uncaughtExceptionMonitor', onUncaught);
  // On Windows, Ctrl-C reaches every process of the console.
  if (!hasGroups()) process.on('SIGINT', () => {});

  let service: ThreadService;
  const port: Port = {
    post: (message, transferables) => send(frameOf(message, transferables)),
    receive: () => hasGroups() && inbox.look(Pipe.ToChild),
  };
  // A load can block for long, and a task that was cancelled meanwhile must not start.
  const loadModule: ThreadScope['loadModule'] = (source, importer) =>
    scope.loadModule(source, importer).finally(() => {
      while (port.receive());
    });
  const inbox: Inbox = new Inbox({
    onMessage: (message) => service.onMessage(message),
    onUnreadable: (error) => service.onUnreadable(error),
    onNotice(notice) {
      const { mainScript, terminals } = notice as Greeting;
      adoptMainScript(mainScript);
      service = createService({ ...scope, threadId: process.pid, loadModule }, port, undefined);
      forwardOutput(service, terminals);
      prepareDescriptors(terminals);
    },
  });
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  // With `onread` the socket holds no bytes back, so those that `receive` reads cannot overtake any.
  const onread = { buffer, callback: (count: number): boolean => (inbox.take(buffer.subarray(0, count)), true) };
  const options = { fd: Pipe.ToChild, writable: false, onread };
  new (builtIn('node:net').Socket)(options).on('error', endOwnGroup).on('close', endOwnGroup).resume();
}
