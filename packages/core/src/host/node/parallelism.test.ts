import fs, { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import os, { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ThreadPool } from 'taskloom';
import { cpuQuota } from './parallelism.js';

let root: string;
beforeEach(() => (root = mkdtempSync(join(tmpdir(), 'taskloom-cgroup-'))));
afterEach(() => {
  jest.restoreAllMocks();
  rmSync(root, { recursive: true });
});

/** Lays out a machine: the groups that the process is in, and the files below the cgroup mount. */
function layOut(groups: string, files: Record<string, string>) {
  const mounted = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path, text] of [['proc/self/cgroup', groups], ...mounted]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
}

const version1 = (folder: string, quota: number) => ({
  [`${folder}/cpu.cfs_quota_us`]: String(quota),
  [`${folder}/cpu.cfs_period_us`]: '100000',
});

test.each([
  ['v2, a container', '0::/', { 'cpu.max': '200000 100000' }, 2],
  ['v2, part of a CPU', '0::/', { 'cpu.max': '25000 50000' }, 0.5],
  ['v2, no limit', '0::/', { 'cpu.max': 'max 100000' }, Infinity],
  ['v2, a service', '0::/system.slice/a:b.service', { 'system.slice/a:b.service/cpu.max': '300000 100000' }, 3],
  ['v2, a tighter parent', '0::/pod/app', { 'pod/cpu.max': '200000 100000', 'pod/app/cpu.max': '800000 100000' }, 2],
  ["v2, a neighbour's limit", '0::/app', { 'other/cpu.max': '100000 100000' }, Infinity],
  ['v1, the group mounted as the top', '4:cpu,cpuacct:/docker/abc', version1('cpu', 400000), 4],
  ['v1, the whole tree', '5:memory:/x\n4:cpu,cpuacct:/docker/abc', version1('cpu,cpuacct/docker/abc', 150000), 1.5],
  ['v1, no limit', '4:cpu:/', version1('cpu', -1), Infinity],
  ['v1, cpuset is another controller', '3:cpuset:/a\n4:cpu:/', version1('cpu/a', 100000), Infinity],
  ['v1 beside an empty v2', '4:cpu:/\n0::/', version1('cpu', 200000), 2],
  ['a damaged file', '0::/', { 'cpu.max': 'what' }, Infinity],
  ['a period of zero', '0::/', { 'cpu.max': '0 0' }, Infinity],
])('%s', (_, groups, files, cpus) => {
  layOut(groups, files);
  expect(cpuQuota(root)).toBe(cpus);
});

test('a system without control groups has no quota', () => {
  expect(cpuQuota(root)).toBe(Infinity);
});

(process.platform === 'linux' ? test : test.skip).each([
  [64, '200000 100000', 2],
  [64, '250000 100000', 2],
  [64, '10000 100000', 1],
  [4, '800000 100000', 4],
])('on %i CPUs with a quota of "%s", a pool has %i workers', async (cpus, quota, workers) => {
  layOut('0::/', { 'cpu.max': quota });
  const { readFileSync } = fs;
  jest.spyOn(os, 'availableParallelism').mockReturnValue(cpus);
  jest
    .spyOn(fs, 'readFileSync')
    .mockImplementation((path, options) =>
      readFileSync(/^\/(proc|sys)\//.test(String(path)) ? join(root, String(path)) : path, options),
    );
  const pool = new ThreadPool();
  expect(pool.workers).toBe(workers);
  await pool.shutdown();
});
