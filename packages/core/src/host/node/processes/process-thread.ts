import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import timers from 'node:timers';
import type { HostThread, OutputWriter, ThreadExit, ThreadListener, ThreadSettings } from '../../thread-host.js';
import { builtIn } from '../built-in.js';
import { childCommand } from './process-command.js';
import { clonedFrame, FrameKind, frameOf } from './process-frames.js';
import { Inbox } from './process-inbox.js';
import { type Greeting, hasGroups, type LastWords, Pipe } from './process-terms.js';
import { describeError, OUT_OF_MEMORY } from '../threads/thread-exit.js';
import { describeTerminals } from '../threads/thread-output.js';

const { setImmediate, setTimeout } = timers;

/** What Node prints before it aborts. */
const FATAL_ALLOCATION = /(FATAL ERROR: |Fatal ).*(out of memory|OOM|invalid (size|array length))/;

/** A child process, in the part of a thread. */
export class ProcessThread implements HostThread {
  readonly id: number;
  private readonly child: ChildProcess;
  private readonly pipes: Socket[];
  private readonly inbox: Inbox;
  private fault: ThreadExit | undefined = undefined;
  private lacksMemory = false;
  private hasExited = false;
  private isResting = false;

  constructor(
    settings: ThreadSettings,
    private readonly listener: ThreadListener,
  ) {
    // Whatever can throw comes first, so that no child is left behind.
    const { args, env } = childCommand(settings);
    // The last two are the entry and its argument.
    args.splice(-2, 0, ...(settings.execArgv ?? []));
    const greeting: Greeting = { mainScript: process.argv[1], terminals: describeTerminals(settings) };
    const firstFrame = clonedFrame(FrameKind.Notice, greeting);
    // Output is piped, not inherited: a Node that exits puts its terminal back as it found it, out of raw mode.
    const child = (this.child = builtIn('node:child_process').spawn(process.execPath, args, {
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe', 'pipe'],
      detached: hasGroups(),
      windowsHide: true,
    }));
    this.id = child.pid ?? -1;
    this.pipes = (child.stdio ?? []) as unknown as Socket[];
    this.inbox = new Inbox({
      onMessage: (message) => listener.onMessage(message),
      onUnreadable: (error) => listener.onUnreadable(error),
      onNotice: (notice) => this.noteLastWords(notice as LastWords),
    });
    // A broken pipe is the child's end, of which its exit tells. The child alone holds the process open.
    for (const pipe of this.pipes) pipe?.on('error', () => {}).unref();
    child.on('error', (cause) => {
      if (child.pid === undefined) listener.onExit({ summary: `could not be made: ${cause.message}`, cause });
    });
    this.hasExited = child.pid === undefined;
    if (this.hasExited) return;

    this.pipes[Pipe.ToPool].on('data', (chunk: Buffer) => this.inbox.take(chunk));
    // What comes this way has bypassed the child's streams, so its task is not known.
    const write: OutputWriter = settings.createWriter?.() ?? ((stream, chunk) => void process[stream].write(chunk));
    child.stdout!.on('data', (chunk: Buffer) => write('stdout', chunk));
    child.stderr!.on('data', (chunk: Buffer) => {
      this.lacksMemory ||= FATAL_ALLOCATION.test(chunk.toString('latin1'));
      write('stderr', chunk);
    });
    child.once('exit', (code, signal) => this.onExit(code, signal));
    this.send(firstFrame);
  }

  post(message: unknown, transferables?: readonly object[]): void {
    this.send(frameOf(message, transferables));
  }

  receive(): boolean {
    const pipe = this.pipes[Pipe.ToPool] as (Socket & { _handle?: { fd?: number } }) | undefined;
    const fd = pipe?._handle?.fd ?? -1;
    return fd >= 0 && pipe!.readableLength === 0 && this.inbox.look(fd);
  }

  /** Waking this process costs the child more than a tiny task does. So for a moment, its pipe is left to fill. */
  expectMany(): void {
    const handle = (this.pipes[Pipe.ToPool] as { _handle?: { readStop?(): void; readStart(): void } })._handle;
    if (this.isResting || handle?.readStop === undefined) return;
    this.isResting = true;
    handle.readStop();
    setTimeout(() => {
      this.isResting = false;
      if (!this.pipes[Pipe.ToPool].destroyed) handle.readStart();
    }, 1);
  }

  keepAlive(isOn: boolean): void {
    if (isOn) this.child.ref();
    else this.child.unref();
  }

  terminate(): void {
    // Afterwards, its number may be another process's.
    if (this.hasExited) return;
    try {
      if (hasGroups()) process.kill(-this.id, 'SIGKILL');
      else this.child.kill('SIGKILL');
    } catch {
      // Nothing is left of it.
    }
  }

  private send(pieces: Buffer[]): void {
    if (!this.hasExited) for (const piece of pieces) this.pipes[Pipe.ToChild].write(piece);
  }

  private noteLastWords({ thrown, fields }: LastWords): void {
    if (typeof thrown === 'object' && thrown !== null) Object.assign(thrown, fields);
    this.fault ??= describeError(thrown);
  }

  private onExit(code: number | null, signal: string | null): void {
    // What it started goes with it.
    this.terminate();
    this.hasExited = true;
    const report = (): void => {
      for (const pipe of this.pipes.slice(Pipe.ToChild)) pipe.destroy();
      const summary = signal === null ? `exited with code ${code}` : `was killed by ${signal}`;
      // Windows has no signals, so there Node exits with the code that a shell would give.
      const hasAborted = signal !== null || code === 134;
      this.listener.onExit(this.fault ?? { summary: this.lacksMemory && hasAborted ? OUT_OF_MEMORY : summary });
    };
    // Its output gets a whole round of the event loop, and no more: a daemon that it left may hold those pipes for ever.
    const reportSoon = (): void => void setImmediate(() => setImmediate(report));
    const messages = this.pipes[Pipe.ToPool];
    if (messages.closed) reportSoon();
    else messages.ref().once('close', reportSoon);
  }
}
