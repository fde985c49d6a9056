import { dirname, relative, sep } from 'node:path';
import type TypeScript from 'typescript';

/** Gives each import that goes through the `paths` of tsconfig.json the relative path of its file, which Node can find. */
export function withoutAliases(
  ts: typeof TypeScript,
  text: string,
  path: string,
  options: TypeScript.CompilerOptions,
): string {
  if (options.paths === undefined) return text;
  const lenient = { ...options, module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler };
  const isAlias = (name: string): boolean =>
    Object.keys(options.paths!).some((key) => (key.includes('*') ? name.startsWith(key.split('*')[0]) : name === key));
  // Last first, so that a replacement moves none that is still to come.
  for (const { fileName, pos } of ts.preProcessFile(text, true, true).importedFiles.sort((a, b) => b.pos - a.pos)) {
    if (fileName.startsWith('.') || !isAlias(fileName)) continue;
    const found = ts.resolveModuleName(fileName, path, lenient, ts.sys).resolvedModule;
    if (found === undefined || found.isExternalLibraryImport || found.extension.startsWith('.d.')) continue;
    const target = `./${relative(dirname(path), found.resolvedFileName).replaceAll(sep, '/')}`;
    text = text.slice(0, pos) + text.slice(pos).replace(fileName, () => target);
  }
  return text;
}
