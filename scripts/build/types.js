// dist/types holds the declarations, which both module systems share.
import { publicEntries } from '../entry-points.cjs';
import { syncFolder } from '../output-folder.js';
import { dist, isPlugin, root, shortName } from './settings.js';

export async function buildTypes() {
  const { declarationFiles } = await import('../declarations.js');
  const { files, entryOf } = declarationFiles(root);
  for (const specifier of Object.keys(publicEntries)) {
    const name = shortName(specifier);
    if (isPlugin(name)) {
      const declared = 'declare const taskloom: typeof plugin & { default: typeof plugin };\nexport = taskloom;\n';
      files.set(dist('types', `${name}.d.cts`), `import plugin from '${entryOf(specifier)}';\n${declared}`);
      files.set(dist('types', `${name}.d.mts`), `import taskloom from './${name}.cjs';\nexport default taskloom;\n`);
      continue;
    }
    const reexport = `export * from '${entryOf(specifier)}';\n`;
    for (const ending of ['d.mts', 'd.cts']) files.set(dist('types', `${name}.${ending}`), reexport);
  }
  syncFolder(dist('types'), files);
}
