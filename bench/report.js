import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { drawChart } from './chart.js';
import { THREADS } from './pools.js';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const README = new URL('../README.md', import.meta.url);
const HEADLINE_ROWS = [
  'start',
  ...['markdown', 'snippets', 'trees', 'reprice'].flatMap((job) => [`${job}-first`, `${job}-warm`]),
  'order',
  'server',
  'server-p99',
  'burst',
  'page',
  'closures',
];
const IMAGES = new URL('../docs/images/', import.meta.url);
const PEERS = [
  'piscina',
  'poolifier',
  'tinypool',
  'comlink',
  'synckit',
  'p-queue',
  'p-limit',
  'fastq',
  '@henrygd/queue',
  'p-map',
  'scheduler',
  'croner',
];

const number = (value, digits = 3) => value.toLocaleString('en', { maximumSignificantDigits: digits });
const figure = ({ median, low, high }, unit) => `${number(median)} ${unit} (${number(low)}–${number(high)})`;
const optional = (value) => (value === undefined ? '' : number(value));

/** How many times as fast as `other` a contestant is. */
const lead = ({ isMoreBetter }, one, other) => (other.median / one.median) ** (isMoreBetter ? -1 : 1);
const ratioOf = (row, one = row.ours) => (row.peers.length === 0 ? undefined : lead(row, one, row.peers[0]));

/** A scenario with its contestants' results in place of their names. The best peer comes first. */
export function toRow(scenario, results) {
  const inRole = (role) => results.filter((result) => result.role === role);
  const peers = inRole('peer').sort((a, b) => lead(scenario, b, a) - 1);
  return { ...scenario, ours: inRole('ours')[0], builds: inRole('build'), peers, limit: inRole('limit')[0] };
}

/**
 * Every task passes through the main thread, so a pool can feed as many cores as the job's own CPU time is a multiple
 * of the main thread's. The job's is the limit's, and not the pool's workers', whose overhead would count as work.
 */
function feeding({ feeds, limit }, { main }) {
  if (feeds === undefined || main === undefined) return undefined;
  return { mainUs: (main * 1000) / feeds.tasks, cores: limit && limit.cpu / main };
}

export function describeMachine() {
  const manifest = (name) => readFileSync(new URL(`../node_modules/${name}/package.json`, import.meta.url), 'utf8');
  const versions = PEERS.map((name) => `${name} ${JSON.parse(manifest(name)).version}`).join(', ');
  const memory = Math.round(totalmem() / 2 ** 30);
  return `Node ${process.versions.node} on ${type()}, ${THREADS} cores of ${cpus()[0].model.trim()}, ${memory} GiB. Peers: ${versions}.`;
}

function describeContestant(row, each) {
  const labelled = (label, value) => (value === undefined ? '' : `${label} ${number(value)}`).padEnd(12);
  const { mainUs, cores } = feeding(row, each) ?? {};
  return [
    `  ${each.name.padEnd(33)}${figure(each, row.unit).padEnd(32)}`,
    labelled('CPU', each.cpu) + labelled('main', each.main),
    mainUs === undefined ? '' : `= ${number(mainUs)} µs a task`,
    cores === undefined ? '' : `, feeds ${number(cores, 2)} cores`,
  ]
    .join('')
    .trimEnd();
}

/** For the terminal: every contestant. */
export function describeRow(row) {
  const { ours, builds, peers, limit } = row;
  const lines = [ours, ...builds, ...peers, limit].filter(Boolean).map((each) => describeContestant(row, each));
  const notes = builds.map((build) => `${number(lead(row, ours, build))}× ${build.name}`);
  if (peers.length > 0) {
    notes.unshift(`${number(ratioOf(row))}× the best peer${limit ? ` (limit ${number(ratioOf(row, limit))}×)` : ''}`);
  }
  if (notes.length > 0) lines.push(`  → ${notes.join(', ')}`);
  return [`${row.title} [${row.id}]`, ...lines, ''].join('\n');
}

const markdownTable = (head, lines) =>
  [head, head.map(() => '---'), ...lines].map((line) => `| ${line.join(' | ')} |`).join('\n');

/** For the docs: the best peer alone. */
function table(rows) {
  const cells = (each, unit) =>
    each === undefined ? ['', '', ''] : [figure(each, unit), optional(each.cpu), optional(each.main)];
  const lines = rows.map((row) => {
    const [best] = row.peers;
    return [
      row.title,
      ...cells(row.ours, row.unit),
      best?.name ?? '',
      ...cells(best, row.unit),
      best ? `**${number(ratioOf(row))}×**` : '',
      best && row.limit ? `${number(ratioOf(row, row.limit))}×` : '',
    ];
  });
  const head = ['Work', 'taskloom', 'CPU', 'Main', 'Against', 'Its figure', 'CPU', 'Main', 'Ratio', 'Limit'];
  return markdownTable(head, lines);
}

/** Here the best peer is the one that asks least of the main thread, which need not be the fastest on this machine. */
function coresTable(rows) {
  const cells = ({ mainUs, cores }) => [`${number(mainUs)} µs`, `**${number(cores, 2)}**`];
  const lines = rows
    .filter((row) => feeding(row, row.ours))
    .map((row) => {
      const [best] = row.peers.toSorted((a, b) => a.main - b.main);
      const work = `${number((row.limit.cpu * 1000) / row.feeds.tasks)} µs`;
      return [row.feeds.title, work, ...cells(feeding(row, row.ours)), best.name, ...cells(feeding(row, best))];
    });
  const head = ['Job', 'Work in a task', "taskloom's main thread", 'Cores', 'Best peer', 'Its main thread', 'Cores'];
  return markdownTable(head, lines);
}

function headline(rows) {
  const lines = HEADLINE_ROWS.map((id) => {
    const row = rows.find((each) => each.id === id);
    const [ours, best] = [row.ours, row.peers[0]].map(({ median }) => `${number(median, 2)} ${row.unit}`);
    return [row.title, ours, `${best} (${row.peers[0].name.split(':')[0]})`];
  });
  return markdownTable(['Work', 'taskloom', 'The best peer'], lines);
}

/** The best peer of the run that the docs show, if they have the row. */
export function peerInDocs({ title }) {
  const lines = readFileSync(PAGE, 'utf8').split('\n');
  const [head, , ...rows] = lines
    .filter((line) => line.startsWith('|'))
    .map((line) => line.split('|').map((cell) => cell.trim()));
  return rows.find((cells) => cells[1] === title)?.[head.indexOf('Against')];
}

/** Replaces what stands between a page's two markers of that name. */
async function fill(page, name, text) {
  const prettier = await import('prettier');
  const markers = new RegExp(`(?<=<!-- ${name} -->)[^]*(?=<!-- end of ${name} -->)`);
  const before = readFileSync(page, 'utf8');
  if (!markers.test(before)) throw new Error(`${page.pathname} lacks <!-- ${name} --> and <!-- end of ${name} -->`);
  const filled = before.replace(markers, () => `\n\n${text}\n\n`);
  writeFileSync(page, await prettier.format(filled, { ...(await prettier.resolveConfig(page)), parser: 'markdown' }));
}

/** Rewrites the tables, the README's figures and the chart. */
export async function writeDocs(rows) {
  await fill(PAGE, 'results', `${describeMachine()}\n\n${table(rows)}`);
  await fill(README, 'results', headline(rows));

  const isAgainstPeers = (row) => row.peers.length > 0 && !/^(scale-|cores|stall-|urgent)/.test(row.id);
  const bars = rows.filter(isAgainstPeers).map((row) => ({
    label: row.title.replaceAll('`', ''),
    ratio: ratioOf(row),
    note: `${number(ratioOf(row), 2)}× ${row.peers[0].name.split(':')[0]}`,
  }));
  mkdirSync(IMAGES, { recursive: true });
  writeFileSync(new URL('performance.svg', IMAGES), drawChart(bars));
  await fill(PAGE, 'cores', coresTable(rows));
}
