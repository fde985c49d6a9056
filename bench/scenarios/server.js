// An HTTP server on loopback whose handler renders Markdown on the pool. The load comes from a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { markdownSnippets } from '../inputs/files.js';
import { check } from '../measure.js';
import { pools } from '../pools.js';
import work from '../threads/work.cjs';

const REQUESTS = 2000;
const CONNECTIONS = 32;
/** A page is this many sections of real READMEs, about 4 kB. */
const SECTIONS = 10;

const serve = (figureOf) => async (name) => {
  const sections = markdownSnippets(200 * SECTIONS);
  const pages = sections.flatMap((_, n) => (n % SECTIONS === 0 ? sections.slice(n, n + SECTIONS).join('\n') : []));
  const expectedBytes = (REQUESTS / pages.length) * Buffer.byteLength(pages.map(work.render).join(''));
  const run = name === 'no pool' ? (task, input) => work[task](input) : await pools[name]();
  const server = createServer(async (request, response) =>
    response.end(await run('render', pages[request.url.slice(1)])),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = fork(new URL('../http-load.js', import.meta.url));
  return async () => {
    client.send({ port: server.address().port, requests: REQUESTS, connections: CONNECTIONS, pages: pages.length });
    const [figures] = await once(client, 'message');
    check(figures.bytes === expectedBytes, 'pages');
    return { value: figureOf(figures) };
  };
};

const common = { ours: 'taskloom', rounds: 5, warmUps: 1 };
const against = (id, peers, suffix) => ({
  [id]: {
    ...common,
    title: `An HTTP server that renders Markdown, ${CONNECTIONS} connections${suffix}`,
    unit: 'requests/s',
    isMoreBetter: true,
    peers,
    prepare: serve(({ ms }) => (REQUESTS / ms) * 1000),
  },
  [`${id}-p99`]: {
    ...common,
    title: `The server's p99 latency${suffix}`,
    unit: 'ms',
    peers,
    prepare: serve(({ p99 }) => p99),
  },
});

export default {
  ...against('server', ['piscina', 'piscina: 2 tasks a worker'], ''),
  ...against('server-bare', ['no pool'], ', against no pool'),
};
