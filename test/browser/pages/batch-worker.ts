import { serveModules } from 'taskloom/worker';

const starts = new BroadcastChannel('starts');

serveModules({
  batch: {
    /** A tiny task, apart from the one that is given something to do. */
    step(index: number, act?: string) {
      if (index >= 0) starts.postMessage(index);
      if (act === 'spin') for (;;);
      if (act === 'close') return (close(), new Promise(() => {}));
      if (act === 'throw') return new Promise(() => setTimeout(() => JSON.parse('{')));
      return index;
    },
    echo: (value: unknown) => value,
    range: (length: number) => Array.from({ length }, (_, index) => ({ index })),
  },
});
