import { join, posix } from 'node:path';
import ts from 'typescript';
import { privateEntries, publicEntries } from './entry-points.cjs';

const entries = { ...publicEntries, ...privateEntries };
const withoutEnding = (path) => path.replace(/(\.d)?\.[jt]s$/, '');
const moduleOf = (specifier) => withoutEnding(posix.relative('packages', entries[specifier]));

/** The declarations of every source file, by its path below packages/ with no ending. */
function emit(root) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.build.json'), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const texts = new Map();
  const { diagnostics } = ts.createProgram(fileNames, options).emit(undefined, (path, text) => {
    texts.set(withoutEnding(posix.relative(options.outDir, path)), text);
  });
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  return { texts, folder: options.outDir };
}

/**
 * The declarations that the public entries lead to, as CommonJS, which both module systems can import. They name each
 * other by relative paths, since older resolvers know neither a package's own name nor its private imports.
 */
export function declarationFiles(root) {
  const { texts, folder } = emit(root);
  const files = new Map();
  const reached = new Set(Object.keys(publicEntries).map(moduleOf));
  for (const name of reached) {
    let text = texts.get(name);
    const from = posix.dirname(name);
    // Last first, so that a replacement moves none that is still to come.
    for (const { fileName, pos } of ts.preProcessFile(text).importedFiles.sort((a, b) => b.pos - a.pos)) {
      if (!fileName.startsWith('.') && !Object.hasOwn(entries, fileName)) continue;
      const target = fileName.startsWith('.') ? withoutEnding(posix.join(from, fileName)) : moduleOf(fileName);
      reached.add(target);
      const path = posix.relative(from, target).replace(/^(?!\.)/, './');
      text = text.slice(0, pos) + text.slice(pos).replace(fileName, `${path}.cjs`);
    }
    files.set(join(folder, `${name}.d.cts`), text);
  }
  return { files, entryOf: (specifier) => `./${moduleOf(specifier)}.cjs` };
}
