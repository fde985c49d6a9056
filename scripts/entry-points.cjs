/** The source file behind each specifier that the packages, tests and examples import. */
const publicEntries = {
  taskloom: 'packages/core/src/index.ts',
  'taskloom/worker': 'packages/core/src/worker.ts',
  'taskloom/testing': 'packages/testing/src/index.ts',
  'taskloom/jobs': 'packages/jobs/src/index.ts',
  'taskloom/threading': 'packages/threading/src/index.ts',
  'taskloom/tracing': 'packages/tracing/src/index.ts',
  'taskloom/otel': 'packages/tracing/src/otel.ts',
  'taskloom/react': 'packages/react/src/index.ts',
  'taskloom/scheduler': 'packages/scheduler/src/index.ts',
  'taskloom/scheduler/polyfill': 'packages/scheduler/src/polyfill.ts',
  'taskloom/sync': 'packages/sync/src/index.ts',
  'taskloom/durable': 'packages/durable/src/index.ts',
  'taskloom/bull-board': 'packages/durable/src/bull-board.ts',
  'taskloom/vite': 'packages/bundlers/src/vite.ts',
  'taskloom/rollup': 'packages/bundlers/src/rollup.ts',
  'taskloom/webpack': 'packages/bundlers/src/webpack.ts',
  'taskloom/rspack': 'packages/bundlers/src/rspack.ts',
  'taskloom/esbuild': 'packages/bundlers/src/esbuild.ts',
  'taskloom/next': 'packages/bundlers/src/next.ts',
};

/** Private specifiers, as Node resolves them. The `imports` of package.json give a browser's. */
const privateEntries = {
  '#core': 'packages/core/src/internal.ts',
  '#bundle-hooks': 'packages/core/src/internal-bundle-hooks.ts',
  '#calendar': 'packages/jobs/src/calendar.ts',
  '#scheduler-inheritance': 'packages/scheduler/src/inheritance/by-async-hooks.ts',
  '#host': 'packages/core/src/host/node/host.ts',
  '#thread-host': 'packages/core/src/host/node/thread-host.ts',
  '#thread-scope': 'packages/core/src/host/node/thread-scope.ts',
  '#worker-code': 'packages/core/src/threads/pool-side/workers/worker-code.ts',
  '#board-code': 'packages/core/src/threads/inside/board-code.ts',
  '#thread-side': 'packages/core/src/internal-thread-side.ts',
};

module.exports = { publicEntries, privateEntries };
