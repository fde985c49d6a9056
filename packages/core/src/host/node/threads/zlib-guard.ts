// Node makes a zlib handle in one native call and initialises it in the next. A thread that is ended between the two
// aborts the whole process, with "close before init" (Node 20, 22 and 24 at least). So a thread says in a shared word
// when it is between them, and the pool ends it only outside.

const enum Bit {
  IsBetween = 1,
  IsEnding = 2,
}

interface HandleType {
  new (...args: unknown[]): object;
  prototype: { init?(...args: unknown[]): unknown };
}

/** The gap lasts microseconds, unless the system takes the thread off its core just then. */
const MAX_WAIT_MS = 1000;

/** The words of the threads that live, which Node ends when the process exits. */
let living: Set<Int32Array> | undefined;

/** The pool's end of the guard, for one thread. */
export class ZlibGuard {
  /** For that thread's `guardZlib`. */
  readonly word = new Int32Array(new SharedArrayBuffer(4));

  constructor() {
    if (living === undefined) process.on('exit', () => living!.forEach(closeGap));
    (living ??= new Set()).add(this.word);
  }

  /** Call before the thread is ended, and when it has exited. From then on it makes no handle. */
  close(): void {
    if (living!.delete(this.word)) closeGap(this.word);
  }
}

function closeGap(word: Int32Array): void {
  Atomics.or(word, 0, Bit.IsEnding);
  Atomics.wait(word, 0, Bit.IsEnding | Bit.IsBetween, MAX_WAIT_MS);
}

/** The thread's end. Where the handles are out of reach, as under Node's permission model, it does nothing. */
export function guardZlib(word: Int32Array): void {
  const leave = (): unknown => Atomics.and(word, 0, ~Bit.IsBetween) & Bit.IsEnding && Atomics.notify(word, 0);
  const binding = zlibBinding();
  for (const [name, Handle] of Object.entries(binding)) {
    const init = Handle?.prototype?.init;
    if (init === undefined) continue;
    Handle!.prototype.init = function (...args) {
      try {
        return init.apply(this, args);
      } finally {
        leave();
      }
    };
    binding[name] = new Proxy(Handle!, {
      construct(_, args) {
        // Its end is on the way, and interrupts this wait.
        while (Atomics.compareExchange(word, 0, 0, Bit.IsBetween) === Bit.IsEnding) Atomics.wait(word, 0, Bit.IsEnding);
        return new Handle!(...args);
      },
    });
  }
}

/** `node:zlib` looks each class up in this object at each use. Reaching it loads none of that module. */
function zlibBinding(): Record<string, HandleType | undefined> {
  if (process.versions.bun !== undefined || process.versions.deno !== undefined) return {};
  const settings = process as { noDeprecation?: boolean; binding?(name: string): never };
  const isQuiet = settings.noDeprecation === true;
  try {
    if (!isQuiet) settings.noDeprecation = true;
    return settings.binding!('zlib');
  } catch {
    return {};
  } finally {
    if (!isQuiet) delete settings.noDeprecation;
  }
}
