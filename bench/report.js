import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { drawChart } from './chart.js';
import { THREADS } from './pools.js';

const PAGE = new URL('../docs/performance.md', import.meta.url);
const README = new URL('../README.md', import.meta.url);
const HEADLINE_ROWS = [
  'markdown',
  'snippets',
  'trees',
  'reprice',
  'order',
  'server',
  'server-p99',
  'burst',
  'closures',
];
const IMAGES = new URL('../docs/images/', import.meta.url);
const PEERS = [
  'piscina',
  'poolifier',
  'tinypool',
  'comlink',
  'p-queue',
  'p-limit',
  'fastq',
  '@henrygd/queue',
  'p-map',
  'scheduler',
  'croner',
];

const number = (value, digits = 3) => value.toLocaleString('en', { maximumSignificantDigits: digits });
const ratioOf = ({ ours, peers, isMoreBetter }) =>
  peers.length === 0 ? undefined : (peers[0].median / ours.median) ** (isMoreBetter ? -1 : 1);
const figure = ({ median, low, high }, unit) => `${number(median)} ${unit} (${number(low)}–${number(high)})`;

export function describeMachine() {
  const manifest = (name) => readFileSync(new URL(`../node_modules/${name}/package.json`, import.meta.url), 'utf8');
  const versions = PEERS.map((name) => `${name} ${JSON.parse(manifest(name)).version}`).join(', ');
  const memory = Math.round(totalmem() / 2 ** 30);
  return `Node ${process.versions.node} on ${type()}, ${THREADS} cores of ${cpus()[0].model.trim()}, ${memory} GiB. Peers: ${versions}.`;
}

/** For the terminal: every contestant. */
export function describeRow(row) {
  const lines = [row.ours, ...row.peers].map(
    (each) =>
      `  ${each.name.padEnd(32)}${figure(each, row.unit).padEnd(32)}${each.cpu === undefined ? '' : `CPU ${number(each.cpu)}`}`,
  );
  const ratio = ratioOf(row);
  const note = ratio === undefined ? [] : [`  → ${number(ratio)}× the best of the others`];
  return [`${row.title} [${row.id}]`, ...lines, ...note, ''].join('\n');
}

/** For the docs: the best peer alone. */
function table(rows) {
  const cells = (each, unit) =>
    each === undefined ? ['', ''] : [figure(each, unit), each.cpu === undefined ? '' : number(each.cpu)];
  const lines = rows.map((row) => {
    const [best] = row.peers;
    const ratio = ratioOf(row);
    return [
      row.title,
      ...cells(row.ours, row.unit),
      best?.name ?? '',
      ...cells(best, row.unit),
      ratio ? `**${number(ratio)}×**` : '',
    ];
  });
  const head = ['Work', 'taskloom', 'CPU', 'Against', 'Its figure', 'CPU', 'Ratio'];
  return [head, head.map(() => '---'), ...lines].map((line) => `| ${line.join(' | ')} |`).join('\n');
}

function headline(rows) {
  const lines = HEADLINE_ROWS.map((id) => {
    const row = rows.find((each) => each.id === id);
    const [ours, best] = [row.ours, row.peers[0]].map(({ median }) => `${number(median, 2)} ${row.unit}`);
    return `| ${row.title} | ${ours} | ${best} (${row.peers[0].name.split(':')[0]}) |`;
  });
  return ['| Work | taskloom | The best peer |', '| --- | --- | --- |', ...lines].join('\n');
}

/** Replaces what stands between a page's two markers. */
async function writeResults(page, text) {
  const prettier = await import('prettier');
  const markers = /(?<=<!-- results -->)[^]*(?=<!-- end of results -->)/;
  const filled = readFileSync(page, 'utf8').replace(markers, () => `\n\n${text}\n\n`);
  writeFileSync(page, await prettier.format(filled, { ...(await prettier.resolveConfig(page)), parser: 'markdown' }));
}

/** Rewrites the table, the README's figures and the chart. */
export async function writeDocs(rows) {
  await writeResults(PAGE, `${describeMachine()}\n\n${table(rows)}`);
  await writeResults(README, headline(rows));

  const isAgainstPeers = (row) => row.peers.length > 0 && !/^(scale-|cores|stall-|urgent)/.test(row.id);
  const bars = rows.filter(isAgainstPeers).map((row) => ({
    label: row.title.replaceAll('`', ''),
    ratio: ratioOf(row),
    note: `${number(ratioOf(row), 2)}× ${row.peers[0].name.split(':')[0]}`,
  }));
  mkdirSync(IMAGES, { recursive: true });
  writeFileSync(new URL('performance.svg', IMAGES), drawChart(bars));
}
