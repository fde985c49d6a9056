import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = join(__dirname, '..');

type Graph = Map<string, string[]>;

/** What each source file imports at run time. Imports of types alone are compiled away, and do not count. */
async function importGraph(): Promise<Graph> {
  const sources = readdirSync(join(root, 'packages'))
    .map((name) => join(root, 'packages', name, 'src'))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((path) => join(folder, String(path))))
    .filter((path) => /(?<!\.test|\.d)\.ts$/.test(path));
  const { metafile } = await build({
    absWorkingDir: root,
    stdin: { contents: sources.map((path) => `import ${JSON.stringify(path)};`).join('\n'), resolveDir: root },
    tsconfig: join(root, 'tsconfig.base.json'),
    bundle: true,
    write: false,
    metafile: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    logLevel: 'error',
  });
  return new Map(
    Object.entries(metafile.inputs).map(([file, { imports }]) => [
      file,
      imports.filter(({ external }) => !external).map(({ path }) => path),
    ]),
  );
}

function cyclesIn(graph: Graph) {
  const cycles: string[] = [];
  const finished = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '));
    if (trail.includes(file) || finished.has(file)) return;
    for (const imported of graph.get(file) ?? []) visit(imported, [...trail, file]);
    finished.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

test('the imports of the source form no cycle', async () => {
  const graph = await importGraph();
  expect(cyclesIn(graph)).toEqual([]);

  // One import that points back is found, so the graph does follow the private specifiers.
  graph.get('packages/core/src/host/node/host.ts')!.push('packages/core/src/index.ts');
  expect(cyclesIn(graph)).not.toEqual([]);
});
