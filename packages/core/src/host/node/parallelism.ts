import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

/**
 * How many threads of this process can compute at once. Node 20 counts the CPUs that the process may run on, which
 * in a container with a CPU limit is every CPU of the host, so the limit is read here, and rounded down as later
 * versions round it.
 */
export function usableParallelism(): number {
  const cpus = availableParallelism();
  return process.platform === 'linux' ? Math.min(cpus, Math.max(1, Math.floor(cpuQuota('/')))) : cpus;
}

/**
 * The CPUs' worth of time that this process's control groups allow it, or Infinity.
 *
 * @param root - The folder that holds `proc` and `sys`.
 */
export function cpuQuota(root: string): number {
  let quota = Infinity;
  for (const [, controllers, group] of read(root, 'proc/self/cgroup').matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    const isVersion2 = controllers === '';
    if (!isVersion2 && !controllers.split(',').includes('cpu')) continue;
    // Version 1 is mounted under its controllers' names, in any order, and nearly always linked as "cpu".
    for (const mount of isVersion2 ? [''] : new Set(['cpu', controllers])) {
      // Each ancestor's limit binds too. A container may see only its own group, as the top of the mount.
      for (const ancestor of ancestorsOf(group)) {
        quota = Math.min(quota, quotaOf(posix.join(root, 'sys/fs/cgroup', mount, ancestor), isVersion2));
      }
    }
  }
  return quota;
}

function ancestorsOf(group: string): string[] {
  const names = group.split('/');
  return names.map((_, index) => names.slice(0, index + 1).join('/'));
}

function quotaOf(folder: string, isVersion2: boolean): number {
  const [time, period] = isVersion2
    ? read(folder, 'cpu.max').split(' ')
    : [read(folder, 'cpu.cfs_quota_us'), read(folder, 'cpu.cfs_period_us')];
  // No limit is spelt "max" in version 2 and -1 in version 1.
  const cpus = Number(time) / Number(period);
  return cpus > 0 ? cpus : Infinity;
}

function read(folder: string, file: string): string {
  try {
    return readFileSync(posix.join(folder, file), 'utf8');
  } catch {
    // Absent, or hidden by a sandbox: no limit is known.
    return '';
  }
}
