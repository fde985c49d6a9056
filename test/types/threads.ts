import {
  bindPostTask,
  createTaskRunner,
  registerErrorClass,
  SingleThreadTaskRunner,
  type TaskHandle,
  threadModule,
  type ThreadTask,
  transfer,
} from 'taskloom';
import { typeOf } from './expect-type.js';

const library = threadModule<typeof import('./library.js')>(new URL('./library.js', import.meta.url));
const runner = createTaskRunner();

export async function aCallKeepsItsParametersAndLosesItsPromise() {
  typeOf(library.add).is<(a: number, b: number) => ThreadTask<number>>();
  typeOf(library.read('file', { limit: 1 })).is<ThreadTask<Uint8Array>>();
  typeOf(await library.add(1, 2)).is<ThreadTask<number>>();
  typeOf(threadModule('untyped').anything(1, 'two')).is<ThreadTask<unknown>>();
  // @ts-expect-error An argument has the wrong type.
  library.add(1, '2');
  // @ts-expect-error An argument is missing.
  library.add(1);
  // @ts-expect-error There is no such export.
  library.subtract(1, 2);
  // @ts-expect-error A constant cannot be called.
  library.limit();
  // @ts-expect-error A class is built by a SingleThreadTaskRunner.
  new library.Store('file');
}

export function aStreamHasTheItemsOfItsGenerator() {
  typeOf(runner.postStream(library.lines('file'))).is<AsyncIterableIterator<string>>();
  typeOf(runner.postStream(library.digits())).is<AsyncIterableIterator<number>>();
  // @ts-expect-error A number has no items.
  runner.postStream(library.add(1, 2));
  // @ts-expect-error A closure cannot be streamed.
  runner.postStream(() => [1, 2]);
}

export async function aBoundObjectHasTheMethodsOfItsClass(thread: SingleThreadTaskRunner) {
  await using store = thread.create(library.Store, 'file');
  typeOf(store.get('key')).is<TaskHandle<string | undefined>>();
  typeOf(store.put('key', 'value')).is<TaskHandle<boolean>>();
  // @ts-expect-error An argument of the method is missing.
  store.put('key');
  // @ts-expect-error A field stays on the thread.
  store.size.toFixed();
  // @ts-expect-error An argument of the constructor has the wrong type.
  thread.create(library.Store, 7);
  // @ts-expect-error A function is not a class.
  thread.create(library.version);
}

export function whatCrossesKeepsItsType(bytes: Uint8Array<ArrayBuffer>) {
  typeOf(transfer({ bytes }, [bytes.buffer])).is<{ bytes: Uint8Array<ArrayBuffer> }>();
  library.watch(bindPostTask(runner, (done) => typeOf(done).is<number>()));
  library.delegate(runner);
  registerErrorClass(RangeError);
  // @ts-expect-error The thread calls back with a number.
  library.watch(bindPostTask(runner, (done: string) => done));
  // @ts-expect-error A Date is not an error.
  registerErrorClass(Date);
}

export function eachOverloadKeepsItsResult(bytes: Uint8Array) {
  typeOf(library.parse('1')).is<ThreadTask<number>>();
  typeOf(library.parse('1', true)).is<ThreadTask<number[]>>();
  typeOf(library.parse(bytes)).is<ThreadTask<bigint>>();
  // @ts-expect-error No overload takes these.
  library.parse(bytes, true);
}

export function aTypeParameterBecomesItsConstraintUnlessTheSignatureIsGiven() {
  typeOf(library.longest(['a'])).is<ThreadTask<{ length: number }>>();
  const first = library.first as <T>(items: T[]) => ThreadTask<T>;
  typeOf(first(['a'])).is<ThreadTask<string>>();
}
