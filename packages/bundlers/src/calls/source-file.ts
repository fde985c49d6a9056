import { readFileSync, realpathSync } from 'node:fs';
import { relative } from 'node:path';
import type { Program } from '@babel/types';
import MagicString, { type SourceMap } from 'magic-string';
import { ANNOUNCE_PLUGIN, isOwnFile } from '../own-files.js';
import { type Calls, type CallWarning, findCalls, type NamedFile } from './find-calls.js';
import { liveImports } from './live-imports.js';
import { type ResolveName, resolvePackages } from './named-packages.js';
import { parseSource, SCRIPT_OR_MARKUP } from './parse-source.js';

/** A file without this cannot import taskloom, and is spared the parser. */
export const MENTIONS_TASKLOOM = /["'`]taskloom["'`/]/;

export interface Rewritten {
  readonly code: string;
  readonly map: SourceMap;
}

/** A file of the app, with the thread modules that it names. No edit moves a line. */
export class SourceFile {
  readonly warnings: CallWarning[];
  private readonly calls: Calls;
  private readonly named: NamedFile[];
  private readonly edits: MagicString;

  /** Undefined for a file that cannot be calling threadModule(). */
  static read(text: string, path: string): SourceFile | undefined {
    return SCRIPT_OR_MARKUP.test(path) ? SourceFile.readCompiled(text, path) : undefined;
  }

  /** For a file of any kind, where `text` is the script that a plugin has made of it. */
  static readCompiled(text: string, path: string): SourceFile | undefined {
    const program = MENTIONS_TASKLOOM.test(text) && !isOwnFile(path) ? parseSource(text, path) : undefined;
    return program && new SourceFile(text, path, program);
  }

  constructor(
    text: string,
    readonly path: string,
    readonly program: Program,
  ) {
    this.calls = findCalls(program, path);
    this.named = this.calls.files.map((named) => ({ ...named, file: realpathSync(named.file) }));
    this.warnings = [...this.calls.warnings];
    this.edits = new MagicString(text);
  }

  /** For a page: counts the packages that the calls name among the thread modules. Node finds them when it runs. */
  async addPackages(resolve: ResolveName): Promise<void> {
    const { files, warnings } = await resolvePackages(this.calls.packages, this.path, resolve);
    this.named.push(...files);
    this.warnings.push(...warnings);
  }

  describe({ text, line }: Omit<CallWarning, 'column'>): string {
    return `${relative('', this.path)}:${line}: ${text}`;
  }

  get threadModules(): string[] {
    return [...new Set(this.named.map(({ file }) => file))];
  }

  imports(specifier: string): boolean {
    return liveImports(this.program.body).some((each) => each.specifier === specifier);
  }

  /** Gives each call, in place of its file, the expression that `sourceOf` writes. */
  replaceSources(sourceOf: (file: string) => string): this {
    for (const { start, end, file, name } of this.named) {
      // A name stays the module's source, since a worker that serves one of that name has the first say.
      const code =
        name === undefined ? sourceOf(file) : `({ href: ${JSON.stringify(name)}, loader: ${sourceOf(file)} })`;
      this.replace(start, end, code);
    }
    if (this.calls.usesThreadModule) this.edits.appendLeft(this.program.body[0].start!, ANNOUNCE_PLUGIN);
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
    this.edits.prependLeft(this.program.body[0].start!, isModule(this.program, this.path) ? asImport : asRequire);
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
