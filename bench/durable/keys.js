// Shows that a claim does not slow with the backlog: a worker starts on a full queue, whose tasks have few or many keys.
// Usage: node --import tsx bench/durable/keys.js redis|postgres [count] [numbers of keys, 0 for none]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../../packages/durable/test/servers.ts';
import { contenders } from './contenders.js';

const [kind, count = 100_000, ...chosen] = process.argv.slice(2).map((word, at) => (at > 0 ? Number(word) : word));
if ((kind !== 'redis' && kind !== 'postgres') || !(count >= 1))
  throw new Error('Expected redis or postgres, and a count');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const CONCURRENCY = 128;
/** The backlog is at its longest at the start, so a run may stop early. */
const MAX_RUN_MS = 4000;

async function measure(url, keys) {
  const name = `keys-${keys}`;
  const poster = await contenders.taskloom.poster(name, url);
  const settings = { contender: 'taskloom', name, url, concurrency: CONCURRENCY, task: 'echo', warmUps: 3000 };
  const child = fork(new URL('./worker-process.js', import.meta.url), [JSON.stringify(settings)], { execArgv: [] });
  try {
    await once(child, 'message');
    const postedAt = performance.now();
    const post = (_, index) => poster.post('echo', index, keys ? `key ${index % keys}` : undefined);
    const handles = await Promise.all(Array.from({ length: count }, post));
    const startedAt = performance.now();
    child.send('start');
    await Promise.race([poster.untilDone(handles.at(-1)).catch(() => {}), sleep(MAX_RUN_MS)]);
    child.kill('SIGKILL');
    const seconds = [startedAt - postedAt, performance.now() - startedAt].map((ms) => ms / 1000);
    return [count / seconds[0], (await poster.counts()).completed / seconds[1]];
  } finally {
    child.kill();
    await poster.close();
  }
}

const whole = (number) => Math.round(number).toLocaleString('en');

console.log(`${whole(count)} tasks on ${kind}\n\n| Keys | Posts a second | Tasks a second |\n| --- | --: | --: |`);
for (const keys of chosen.length > 0 ? chosen : [0, 1, 10_000, count]) {
  const server = await startServer(kind);
  try {
    console.log(`| ${keys ? whole(keys) : 'None'} | ${(await measure(server.url, keys)).map(whole).join(' | ')} |`);
  } finally {
    await server.remove();
  }
}
