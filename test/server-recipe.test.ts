// The server of docs/limits.md, as it stands there, on real sockets and threads.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { printed, ScratchApp } from './support/scratch-app.js';

const page = readFileSync(join(__dirname, '../docs/limits.md'), 'utf8');
const [, recipe] = /## A server that tenants share[^]*?```ts\n([^]*?)```/.exec(page)!;

/** Logs its start, and then works until a file lets it go. */
const REPORTS = `
  import { appendFileSync, existsSync } from 'node:fs';
  import { currentTask } from 'taskloom';
  export function render(path) {
    const name = path.slice(1);
    appendFileSync('log', name + ' ');
    while (!existsSync(name) && !existsSync('all')) {
      currentTask().throwIfAborted();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
    return 'report ' + name;
  }`;

const CLIENTS = `
  import { once } from 'node:events';
  import { readFileSync, writeFileSync } from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  import { initGlobalThreadPool } from 'taskloom';
  import { server } from './server.js';

  const pool = initGlobalThreadPool({ workers: 2, killAfterMs: Infinity });
  writeFileSync('log', '');
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const started = () => readFileSync('log', 'utf8').split(' ').slice(0, -1);
  const until = async (isTrue) => { while (!isTrue()) await setTimeout(2); };

  const clients = {};
  async function ask(name) {
    const leaving = new AbortController();
    const url = 'http://127.0.0.1:' + server.address().port + '/' + name;
    const reply = fetch(url, { headers: { 'x-tenant': name[0] }, signal: leaving.signal });
    clients[name] = { leaving, answer: reply.then(async (each) => each.status + ' ' + (await each.text()), () => 'left') };
    await once(server, 'request');
  }

  for (const name of ['a0', 'a1']) await ask(name);
  await until(() => started().length === 2 && pool.stats().active === 2);
  for (let n = 2; n < 23; n++) await ask('a' + n);
  console.log('shed:', (await clients.a22.answer).trim());

  await ask('b');
  writeFileSync('b', '');
  writeFileSync('a0', '');
  console.log('quiet:', await clients.b.answer, 'after', started().indexOf('b'));

  for (const name of ['a1', 'a9']) clients[name].leaving.abort();
  await until(() => pool.stats().ended.cancelled === 2 && started().includes('a3'));
  writeFileSync('all', '');
  const answers = await Promise.all(Object.values(clients).map(({ answer }) => answer));
  console.log('served:', answers.filter((answer) => answer.startsWith('200')).length, 'a9 ran:', started().includes('a9'));
  server.close();
  server.closeAllConnections();`;

test("a flood is shed, a quiet tenant goes first, and a leaver's task gives up its worker or its place in the queue", async () => {
  const app = new ScratchApp({
    'package.json': '{ "type": "module" }',
    'server.js': transformSync(recipe, { loader: 'ts' }).code,
    'reports.js': REPORTS,
    'clients.js': CLIENTS,
  }).withTaskloom();
  expect(await app.node(['clients.js'])).toEqual(
    printed('shed: 429', 'quiet: 200 report b after 2', 'served: 21 a9 ran: false'),
  );
});
