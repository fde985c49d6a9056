import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';

const root = join(__dirname, '../..');
const command = ['--import', 'tsx', 'examples/indexer/main.ts'];

/** Where the user stands when typing the command. */
let home: string;
const at = (...parts: string[]) => join(home, ...parts);
const asFromNpm = () => ({ cwd: root, env: { ...process.env, INIT_CWD: home } });

const index = (...args: string[]) =>
  spawnSync(process.execPath, [...command, ...args], { ...asFromNpm(), encoding: 'utf8', timeout: 170_000 });

function write(name: string, content: string | Buffer = name) {
  fs.mkdirSync(dirname(at('data', name)), { recursive: true });
  fs.writeFileSync(at('data', name), content);
}

/** How many files sha256sum found to be right. Throws if it found any wrong. */
const verify = (sums: string) =>
  execFileSync('sha256sum', ['--strict', '-c', at(sums)], { cwd: at('data'), input: '' })
    .toString()
    .match(/: OK$/gm)!.length;

beforeEach(() => {
  home = fs.mkdtempSync(join(tmpdir(), 'indexer-'));
  fs.mkdirSync(at('data'));
});
// Node cannot remove a path that is too long.
afterEach(() => execFileSync('rm', ['-rf', home]));

test('sums up the installed TypeScript when given no folder', () => {
  const { status, stdout, stderr } = index();
  const folder = dirname(require.resolve('typescript/package.json'));
  const files = execFileSync('find', [folder, '-type', 'f']).toString().trim().split('\n');
  const bytes = files.reduce((sum, file) => sum + fs.statSync(file).size, 0);

  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(new RegExp(`Files +${files.length}\n`));
  expect(stdout).toContain(`(${bytes.toLocaleString('en')} bytes)`);
  expect(stdout).toMatch(/^ *\d+% {2}\d+ of \d+ files/m);
  expect(stdout).toMatch(/Throughput +[\d.]+ [kM]B\/s/);
  expect(stdout).toMatch(/Urgent task +waited [\d.]+ ms/);
  expect(stdout).toMatch(/Longest stall +[\d.]+ ms/);
  expect(stdout).not.toContain('\x1b');
});

test('writes what sha256sum accepts, whatever the names and sizes', () => {
  const names = ['a b', ' lead', '*star', 'back\\slash', 'new\nline', 'end\r', '\x1b[31mred', '-', 'é/日本語', '.dot'];
  for (const name of names) write(name);
  fs.writeFileSync(Buffer.concat([Buffer.from(at('data/')), Buffer.from([0x6e, 0xff, 0xfe])]), 'not UTF-8');
  write('empty', '');
  write('pieces', Buffer.alloc(2.5 * 2 ** 20, 'abcdefg'));

  expect(index('data', '--out', 'sums').status).toBe(0);
  expect(verify('sums')).toBe(names.length + 3);
});

test('reports the size that gzip gives', () => {
  write('text', 'to be or not to be '.repeat(100));
  expect(index('data').stdout).toMatch(new RegExp(`Gzipped +${gzipSync(fs.readFileSync(at('data/text'))).length} B`));
});

test('skips links, loops and FIFOs, but follows a link that it is given', () => {
  write('file');
  fs.symlinkSync('.', at('data/loop'));
  fs.symlinkSync('nowhere', at('data/broken'));
  fs.symlinkSync('data', at('link'));
  execFileSync('mkfifo', [at('data/fifo')]);
  const { status, stdout } = index('link', '--out', 'sums');

  expect(status).toBe(0);
  expect(stdout).toMatch(/Skipped +3 /);
  expect(verify('sums')).toBe(1);
});

test('has nothing odd to say of an empty folder', () => {
  const { status, stdout } = index('data');
  expect(status).toBe(0);
  expect(stdout).toMatch(/Files +0\n/);
  expect(stdout).not.toMatch(/NaN|Infinity|undefined/);
});

test('leaves its own output out of the folder that holds it', () => {
  write('file');
  write('sums', 'from an earlier run');
  expect(index('data', '--out', 'data/sums', '--trace', 'data/trace').status).toBe(0);
  expect(verify('data/sums')).toBe(1);
  expect(fs.readdirSync(at('data')).sort()).toEqual(['file', 'sums', 'trace']);
});

test('reports what it cannot read, as plain text, and goes on', () => {
  write('good');
  // Permissions do not stop root, but a path that is too long stops everybody.
  const descend = 'for i in $(seq 22); do mkdir "$0" && cd -P "$0"; done';
  execFileSync('bash', ['-c', descend, '\x1b[2J\n'.padEnd(200, 'x')], { cwd: at('data') });
  const { status, stdout, stderr } = index('data', '--out', 'sums');

  expect(status).toBe(1);
  expect(stderr).toMatch(/^indexer: cannot read \\u\{1b\}\[2J\\u\{a\}x.*: name too long\n$/);
  expect(stdout).toMatch(/Unreadable +1\n/);
  expect(verify('sums')).toBe(1);
});

test.each([
  [['missing'], /cannot index .*missing: no such file or directory/],
  [['data/file'], /cannot index .*file: not a directory/],
  [['data', '--out', 'missing/sums'], /cannot write .*missing\/sums: no such file or directory/],
  [['data', '--out', 'data'], /cannot write .*data: illegal operation on a directory/],
  [['data', '--out', 'same', '--trace', './same'], /must be different files/],
  [['data', 'data'], /expected one folder, but got 2/],
  [['--nope'], /Unknown option '--nope'/],
])('refuses %j in one line', (args, message) => {
  write('file');
  const { status, stdout, stderr } = index(...args);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^indexer: .*\n$/);
  expect(fs.readdirSync(home)).toEqual(['data']);
});

test('gets through more files than its queue holds, and traces the urgent task ahead of the last', () => {
  for (let number = 0; number < 2500; number++) write(`${number % 10}/${number}`);
  expect(index('data', '--out', 'sums', '--trace', 'trace.json').status).toBe(0);
  expect(verify('sums')).toBe(2500);

  const runners = JSON.parse(fs.readFileSync(at('trace.json'), 'utf8'))
    .traceEvents.filter((event) => event.ph === 'X' && /digestFile$/.test(event.name) && event.args.runner)
    .map((event) => event.args.runner);
  expect(runners).toHaveLength(2501);
  expect(runners).toContain('urgent');
  expect(runners.at(-1)).toBe('background');
});

test('writes its files even if the reader of its output has left', async () => {
  write('file');
  const args = [...command, 'data', '--out', 'sums', '--trace', 'trace'];
  const child = spawn(process.execPath, args, { ...asFromNpm(), timeout: 170_000 });
  child.stdout.destroy();
  child.stderr.destroy();

  expect(await once(child, 'close')).toEqual([0, null]);
  expect(verify('sums')).toBe(1);
  expect(fs.readdirSync(home).sort()).toEqual(['data', 'sums', 'trace']);
});

test.each([
  ['SIGINT', 130],
  ['SIGHUP', 129],
] as const)(
  'stops cleanly on %s in the middle of a huge file, and keeps the earlier checksums',
  async (signal, code) => {
    write('sparse', '');
    fs.truncateSync(at('data/sparse'), 2 ** 38);
    fs.writeFileSync(at('sums'), 'earlier');
    const child = spawn(process.execPath, [...command, 'data', '--out', 'sums'], { ...asFromNpm(), timeout: 170_000 });
    let stdout = '';
    let stderr = '';
    child.stderr.on('data', (chunk) => (stderr += chunk));
    child.stdout.on('data', (chunk) => {
      stdout += chunk;
      if (stdout.includes('0 of 1 file') && !child.killed) child.kill(signal);
    });

    expect(await once(child, 'close')).toEqual([code, null]);
    expect(stderr).toBe('');
    expect(stdout).toContain('Interrupted after');
    expect(fs.readFileSync(at('sums'), 'utf8')).toBe('earlier');
    expect(fs.readdirSync(home).sort()).toEqual(['data', 'sums']);
  },
);

test('leaves no draft if a signal comes the moment that the draft exists', () => {
  write('file');
  const signalAtDraft = `
    import fs from 'node:fs';
    import { syncBuiltinESMExports } from 'node:module';
    const { openSync } = fs;
    fs.openSync = (path, ...rest) => {
      const descriptor = openSync(path, ...rest);
      if (String(path).includes('.indexer-')) process.kill(process.pid, 'SIGHUP');
      return descriptor;
    };
    syncBuiltinESMExports();`;
  const hook = ['--import', `data:text/javascript,${encodeURIComponent(signalAtDraft)}`];
  const { status } = spawnSync(process.execPath, [...hook, ...command, 'data', '--out', 'sums'], asFromNpm());
  expect([status, fs.readdirSync(home)]).toEqual([129, ['data']]);
});
