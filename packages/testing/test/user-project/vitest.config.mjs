export default { cacheDir: '.cache', test: { include: ['in-vitest.mjs'], testTimeout: 60_000 } };
