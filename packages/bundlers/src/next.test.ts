import { withTaskloom } from 'taskloom/next';

const SCRIPTS = '*.{js,jsx,mjs,cjs,ts,tsx,mts,cts}';

test("the app's own rules and webpack function are kept, and its object is not changed", () => {
  const own = Object.freeze({
    basePath: '/shop',
    turbopack: Object.freeze({
      root: '/',
      rules: Object.freeze({ '*.svg': ['svgr'], [SCRIPTS]: { loaders: ['own'] } }),
    }),
    webpack: (config: any, _: object) => ({ plugins: [...config.plugins, 'own'] }),
  });
  const config = withTaskloom(own);
  expect(config).toMatchObject({ basePath: '/shop', turbopack: { root: '/', rules: { '*.svg': ['svgr'] } } });
  expect(config.turbopack.rules[SCRIPTS]).toEqual([{ loaders: ['own'] }, expect.anything(), expect.anything()]);
  expect(config.webpack({ plugins: [] }, {}).plugins).toEqual(['own', { apply: expect.any(Function) }]);
  expect(config.webpack({ plugins: [] }, { nextRuntime: 'edge' }).plugins).toEqual(['own']);
});

test('the configuration may be a function, a promise or nothing', async () => {
  const extended = { env: 'build', webpack: expect.any(Function) };
  expect(await withTaskloom((phase: string) => ({ env: phase }))('build')).toMatchObject(extended);
  expect(await withTaskloom(Promise.resolve({ env: 'build' }))).toMatchObject(extended);
  expect(withTaskloom()).toHaveProperty('turbopack.rules');
  expect(() => withTaskloom('next.config.js')).toThrow(/^config must be/);
});
