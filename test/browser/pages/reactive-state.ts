import { wrap } from 'comlink';
import { observable } from 'mobx';
import { threadModule, ThreadPool } from 'taskloom';
import { reactive } from 'vue';

Object.assign(globalThis, {
  pool: new ThreadPool({ spawn: () => new Worker('worker.js', { type: 'module' }) }),
  work: threadModule('work'),
  makers: { Vue: reactive, MobX: observable },
  // It throws as it sends, so nothing need answer.
  callByComlink: (value: unknown) => wrap<(value: unknown) => void>(new MessageChannel().port1)(value),
});
