// What is refused before any store is touched. The suites in ../../test cover the rest, on real servers.
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { inspect } from 'node:util';
import { Pool } from 'pg';
import { threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';
import { preparePost } from './post-options.js';

const onConnection = jest.fn((socket) => socket.destroy());
const listener = createServer(onConnection);
let host: string;
let url: string;

beforeAll(async () => {
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  host = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
  url = `redis://:hunter2@${host}`;
});
afterEach(() => expect(onConnection).not.toHaveBeenCalled());
afterAll(() => listener.close());

const named = threadModule('/app/work.js', { name: 'work' });

test.each<[any, any, RegExp]>([
  [() => 1, {}, /closure cannot leave its process/],
  [threadModule('/app/work.js').run(), {}, /run\(\), its module needs a name/],
  [named.run({ onDone() {} }), {}, /task work.run cannot be stored.* at \.args\[0\]\.onDone/],
  [named.run('x'.repeat(2 ** 20)), {}, /over the limit of 1048576/],
  [named.run(), null, /options must be an object/],
  [named.run(), { id: '' }, /id must be 1 to 200/],
  [named.run(), { id: 7 }, /id must be a string, but got 7/],
  [named.run(), { id: '\ud800' }, /well-formed/],
  [named.run(), { key: 7 }, /key must be a string/],
  [named.run(), { priority: 'high' }, /priority must be one of .* "high"/],
  [named.run(), { delayMs: NaN }, /delayMs must be/],
  [named.run(), { delayMs: Infinity }, /delayMs must be/],
  [named.run(), { timeoutMs: -1 }, /timeoutMs must be/],
  [named.run(), { retry: 3 }, /retry must be an object/],
  [named.run(), { retry: { attempts: 0 } }, /retry.attempts must be/],
  [named.run(), { retry: { attempts: 2, backoffMs: -1 } }, /retry.backoffMs must be/],
  [named.run(), { retry: { attempts: 2, when: () => true } }, /retry.when is not an option of a durable post/],
  [named.run(), { retry: { attempts: 2, maxBackoffMs: -1 } }, /retry.maxBackoffMs must be/],
  [named.run(), { runAt: '2030-01-01' }, /runAt must be a valid Date/],
  [named.run(), { runAt: new Date(NaN) }, /runAt must be a valid Date/],
  [named.run(), { runAt: new Date(), delayMs: 1 }, /delayMs and runAt each say when/],
  [named.run(), { debounce: 500 }, /debounce must be an object/],
  [named.run(), { debounce: { ms: 5 } }, /debounce.key must be a string/],
  [named.run(), { debounce: { key: 'k', ms: -1 } }, /debounce.ms must be/],
  [named.run(), { debounce: { key: 'k', ms: 1 }, id: 'a' }, /id cannot go with debounce/],
  [named.run(), { transaction: {} }, /transaction must be a pg client/],
  [named.run(), { transaction: new Pool() }, /transaction is a pool/],
  [named.run(), { transaction: { query() {} } }, /Redis cannot join a SQL transaction/],
  [named.run(), { weight: 2 }, /weight is not an option of a durable post/],
])('a wrong post is refused: %#', async (task, options, message) => {
  await expect(new DurableTaskRunner('queue', { url }).postTask(task, options)).rejects.toThrow(message);
});

test.each<['list' | 'purge' | 'setLimits', any, RegExp]>([
  ['list', { key: 7 }, /key must be a string/],
  ['setLimits', undefined, /limits must be an object/],
  ['setLimits', { maxConcurrency: 0 }, /maxConcurrency must be/],
  ['setLimits', { rateLimit: { count: 5 } }, /rateLimit.perMs must be/],
  ['list', { status: 'waiting' }, /status must be one of "scheduled"/],
  ['list', { limit: 0 }, /limit must be/],
  ['list', { after: 7 }, /after must be a string/],
  ['purge', undefined, /options must be an object/],
  ['purge', {}, /status must be one of/],
  ['purge', { status: 'running' }, /cannot be purged/],
])('a wrong %s is refused: %j', async (verb, options, message) => {
  await expect(new DurableTaskRunner('queue', { url })[verb](options)).rejects.toThrow(message);
});

test('a wrong queue is refused without showing the password', () => {
  const cases: [any, any, RegExp][] = [
    ['a:b', { url }, /queue must be .* "a:b"/],
    [url, { url }, /queue must be/],
    ['queue', url, /options must be an object/],
    ['queue', {}, /url must be a redis/],
    ['queue', { url: `mysql://me:hunter2@${host}` }, /url must be a redis/],
    ['queue', { url: `redis://:hunter2#x@${host}` }, /Percent-encode/],
    ['queue', { url: `postgres://me:123/hunter2@${host}` }, /Percent-encode/],
    ['queue', { url: `postgres://me:hunter2%@${host}` }, /%25/],
    ['queue', { url: `${url}/prod` }, /database must be a number/],
    ['queue', { url: `${url}?db=prod` }, /database must be a number/],
    ['queue', { url, connection: { db: 1.5 } }, /database must be a number/],
    ['queue', { url, connection: { keyPrefix: 'app:' } }, /keyPrefix is not supported/],
    ['queue', { url, connection: url }, /connection must be an object/],
    ['queue', { url, connection: { connect() {} } }, /it is a client or a pool/],
    ['queue', { url: `postgres://me:hunter2@${host},${host}/shop` }, /several hosts/],
    ['queue', { url: `postgres://me:hunter2@/shop?host=127.0.0.1,localhost` }, /several hosts/],
    ['queue', { url: `${url}?connectTimeout=5s` }, /connectTimeout must be a whole number/],
    ['queue', { url: 'rediss://', connection: { sentinels: [], enableTLSForSentinelMode: false } }, /plain text/],
    ['queue', { url: 'pglite://~/queue' }, /starts with "~"/],
    ['queue', { url: 'pglite://./queue\n' }, /space around it/],
    ['queue', { url: 'pglite://' }, /must name a folder/],
    ['queue', { url: 'memory://', connection: { max: 1 } }, /must be a PGlite/],
    ['queue', { url, partitions: 0 }, /partitions must be/],
    ['queue', { url, storeTimeoutMs: '5' }, /storeTimeoutMs must be/],
  ];
  for (const [name, options, message] of cases) {
    let error: unknown;
    try {
      new DurableTaskRunner(name, options);
    } catch (thrown) {
      error = thrown;
    }
    expect(String(error)).toMatch(message);
    expect(inspect(error)).not.toContain('hunter2');
  }
});

test.each<[object, RegExp]>([
  [{ modules: [] }, /at least one/],
  [{ modules: [{ run() {} }] }, /modules\[0\] must be what threadModule\(\) returned/],
  [{ modules: [named, threadModule('/app/other.js')] }, /modules\[1\] needs a name/],
  [{ modules: [named, threadModule('/app/other.js', { name: 'work' })] }, /two different modules named "work"/],
  [{ services: [{}] }, /services must be a plain object/],
  [{ services: { mail: undefined } }, /services.mail must be an object with methods/],
  [{ services: { mail: named } }, /give it in modules/],
  [{ services: { work: {} } }, /both have the name "work"/],
  [{ concurrency: 0 }, /concurrency must be/],
  [{ lockMs: 5 }, /lockMs must be/],
  [{ retainMs: -1 }, /retainMs must be/],
  [{ unknownTaskGraceMs: -1 }, /unknownTaskGraceMs must be/],
  [{ pool: {} }, /pool must be a ThreadPool/],
  [{ onError: true }, /onError must be a function/],
])('a wrong worker is refused: %#', (options, message) => {
  expect(() => new DurableWorker('queue', { url, modules: [named], ...options })).toThrow(message);
});

test('a comma in a password is no list of hosts', () => {
  expect(new DurableTaskRunner('queue', { url: `postgres://me:a,b@${host}/shop?options=-cx%3Da,b` }).name).toBe(
    'queue',
  );
});

test.each<[string, string, (options: any) => unknown]>([
  ['db', 'transaction', (options) => preparePost({ module: 'm', export: 'e', args: [] }, options)],
  ['jobKey', 'debounce', (options) => preparePost({ module: 'm', export: 'e', args: [] }, options)],
  ['maxAttempts', 'retry', (options) => preparePost({ module: 'm', export: 'e', args: [] }, options)],
  ['startAfter', 'runAt', (options) => preparePost({ module: 'm', export: 'e', args: [] }, options)],
  ['limiter', 'the method setLimits', (options) => new DurableTaskRunner('queue', { url, ...options })],
  [
    'limiter',
    'the method setLimits of a',
    (options) => expect(() => new DurableWorker('queue', { url, ...options })).toThrow(),
  ],
])("another library's option %s gets a warning that names %s", (option, meant, use) => {
  const emitWarning = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  use({ [option]: 1 });
  expect(emitWarning.mock.calls.map(([text]) => text)).toEqual([
    expect.stringContaining(`"${option}" is ignored here. Use ${meant}`),
  ]);
  emitWarning.mockRestore();
});
