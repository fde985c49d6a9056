import { readFileSync, realpathSync } from 'node:fs';
import type { Program } from '@babel/types';
import MagicString, { type SourceMap } from 'magic-string';
import { isOwnFile } from '../own-files.js';
import { type CallWarning, findCalls, type NamedFile } from './find-calls.js';
import { liveImports } from './live-imports.js';
import { parseSource, SCRIPT_OR_MARKUP } from './parse-source.js';

/** A file without this cannot import taskloom, and is spared the parser. */
export const MENTIONS_TASKLOOM = /["'`]taskloom["'`/]/;

export interface Rewritten {
  readonly code: string;
  readonly map: SourceMap;
}

/** A file of the app, with the thread modules that it names. No edit moves a line. */
export class SourceFile {
  readonly warnings: readonly CallWarning[];
  private readonly named: readonly NamedFile[];
  private readonly edits: MagicString;

  /** Undefined for a file that cannot be calling threadModule(). */
  static read(text: string, path: string): SourceFile | undefined {
    if (!MENTIONS_TASKLOOM.test(text) || !SCRIPT_OR_MARKUP.test(path) || isOwnFile(path)) return undefined;
    const program = parseSource(text, path);
    return program && new SourceFile(text, path, program);
  }

  constructor(
    text: string,
    readonly path: string,
    readonly program: Program,
  ) {
    const { files, warnings } = findCalls(program, path);
    this.named = files.map((named) => ({ ...named, file: realpathSync(named.file) }));
    this.warnings = warnings;
    this.edits = new MagicString(text);
  }

  get threadModules(): string[] {
    return [...new Set(this.named.map(({ file }) => file))];
  }

  imports(specifier: string): boolean {
    return liveImports(this.program.body).some((each) => each.specifier === specifier);
  }

  /** Gives each call, in place of its file, the expression that `sourceOf` writes. */
  replaceSources(sourceOf: (file: string) => string): this {
    for (const { start, end, file } of this.named) this.replace(start, end, sourceOf(file));
    return this;
  }

  replace(start: number, end: number, code: string): void {
    this.edits.update(start, end, code + this.edits.original.slice(start, end).replace(/[^\n]/g, ''));
  }

  /** Imports a module ahead of the file's own imports, as `name` if one is given. */
  addImport(specifier: string, name?: string): this {
    const from = JSON.stringify(specifier);
    const asImport = name ? `import * as ${name} from ${from};` : `import ${from};`;
    const asRequire = `${name ? `const ${name} = ` : ''}require(${from});`;
    this.edits.appendLeft(this.program.body[0].start!, isModule(this.program, this.path) ? asImport : asRequire);
    return this;
  }

  /** Undefined if nothing has changed. */
  rewritten(): Rewritten | undefined {
    if (!this.edits.hasChanged()) return undefined;
    const map = this.edits.generateMap({ source: this.path, includeContent: true, hires: 'boundary' });
    return { code: this.edits.toString(), map };
  }
}

function isModule(program: Program, path: string): boolean {
  return program.sourceType === 'module' || /\.m[jt]s$/.test(path);
}

/** A bundler makes the exports of such a file the default export of its chunk. */
export function isCommonJs(file: string): boolean {
  const program = /\.c?[jt]s$/.test(file) ? parseSource(readFileSync(file, 'utf8'), file) : undefined;
  return program !== undefined && !isModule(program, file);
}
