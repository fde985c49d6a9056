// The floors of DESIGN.md, as rules. Imports of types count.
const { join } = require('node:path');

const CORE = 'packages/core/src';
const POOL = `${CORE}/threads/pool-side`;
const DURABLE = 'packages/durable/src';

/** A thread starts in one of these, so they stand on top of all, although each lies beside its host. */
const THREAD_ENTRIES = '/host/[a-z]+/thread-main\\.ts$';

/** Each floor imports only from those before it. Folders that share a floor do not import each other. */
function floors(root, order) {
  return order.flatMap((floor, index) =>
    [floor].flat().map((folder) => ({
      name: `floor-${folder.replaceAll('/', '-')}`,
      severity: 'error',
      from: { path: `^${root}/${folder}/`, pathNot: THREAD_ENTRIES },
      to: { path: `^${root}/`, pathNot: `^${root}/(${[folder, ...order.slice(0, index).flat()].join('|')})/` },
    })),
  );
}

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...floors('packages', [
      'core',
      ['testing', 'jobs', 'threading', 'tracing', 'react', 'scheduler', 'sync', 'bundlers'],
      'durable',
    ]),
    ...floors(CORE, ['task', 'host', 'scheduler', 'engine', 'runners', 'threads']),
    ...floors(`${CORE}/threads`, ['wire', 'local', ['pool-side', 'inside']]),
    ...['transport', 'in-flight', 'from-worker', 'workers', 'dispatch'].map((folder, index, order) =>
      forbid(
        `pool-floor-${folder}`,
        { path: `^${POOL}/(${['[^/]+$', ...order.slice(0, index)].join('|')})` },
        { path: `^${POOL}/${folder}/` },
      ),
    ),
    forbid('no-circle-in-the-pool', { path: `^${POOL}/` }, { circular: true, via: { path: `^${POOL}/` } }),
    ...floors(DURABLE, [
      'time',
      'formats',
      'stores',
      'queue',
      'execution',
      'runner',
      'worker',
      'schedules',
      'dashboard',
    ]),
    forbid('core-through-its-entries', { path: '^packages/(?!core/)' }, { path: `^${CORE}/.*/` }),
    forbid('resolvable', {}, { couldNotResolve: true }),
  ],
  options: {
    exclude: '\\.test\\.ts$|^packages/[^/]+/test/',
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: join(__dirname, 'tsconfig.json') },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['taskloom-source', 'import', 'require', 'node', 'default', 'types'],
    },
  },
};
