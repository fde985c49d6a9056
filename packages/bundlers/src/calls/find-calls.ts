import { isBuiltin } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Node, Program } from '@babel/types';
import { isFile, withActualEnding } from '#thread-side';
import { textOf } from './parse-source.js';
import { nameOf, nodesInScope, type Scope } from './scopes.js';

/** The expression by which a call of threadModule() names a file. */
export interface NamedFile {
  readonly start: number;
  readonly end: number;
  readonly file: string;
  /** The package or the alias that the call wrote, if it wrote no path. */
  readonly name?: string;
}

/** An argument that is the name of a package, an alias, or a module that a worker serves. */
export interface NamedPackage {
  readonly start: number;
  readonly end: number;
  readonly name: string;
  readonly line: number;
  readonly column: number;
}

export interface CallWarning {
  readonly text: string;
  readonly line: number;
  readonly column: number;
}

export interface Calls {
  readonly files: NamedFile[];
  readonly packages: NamedPackage[];
  readonly warnings: CallWarning[];
  /** Whether the file calls threadModule() at all, or hands it to other files. */
  readonly usesThreadModule: boolean;
}

const THREAD_MODULE = 'taskloom.threadModule';
export const IGNORE = 'taskloom-ignore';
/** What compilers wrap a `require` in when they make CommonJS of an import. */
const INTEROP = /^_+(toESM|importStar|importDefault|interop\w+)$/;

/** Leaves out what does not change an expression's value. */
function bare(node: Node): Node {
  if (node.type === 'SequenceExpression') return bare(node.expressions.at(-1)!);
  if (node.type === 'AwaitExpression') return bare(node.argument);
  return node.type.startsWith('TS') && 'expression' in node ? bare(node.expression as Node) : node;
}

/** What an expression stands for, such as `taskloom.threadModule` or `import.meta.url`. A global is `.name`. */
function meaningOf(expression: Node | undefined, scope: Scope, depth = 0): string | undefined {
  if (expression === undefined || depth > 20) return undefined;
  const node = bare(expression);
  const below = (base: string | undefined, keys: readonly (string | undefined)[]): string | undefined =>
    base && [base.replace(/^node:/, ''), ...keys.filter((key) => key !== 'default')].join('.');
  switch (node.type) {
    case 'Identifier': {
      const binding = scope.find(node.name);
      if (binding === undefined || node.name === 'require') return `.${node.name}`;
      return below(binding.module ?? meaningOf(binding.value, binding.scope, depth + 1), binding.properties);
    }
    case 'MetaProperty':
      return `${node.meta.name}.${node.property.name}`;
    case 'MemberExpression':
    case 'OptionalMemberExpression':
      return below(meaningOf(node.object, scope, depth + 1), [nameOf(node.property, node.computed)]);
    case 'ImportExpression':
      return below(textOf(node.source), []);
    case 'CallExpression': {
      const callee = node.callee.type === 'Identifier' ? node.callee.name : '';
      if (callee === 'require') return below(textOf(node.arguments[0]), []);
      return INTEROP.test(callee) ? meaningOf(node.arguments[0], scope, depth + 1) : undefined;
    }
    default:
      return undefined;
  }
}

/** The path that an expression names, null if that is no file, and undefined if only running it would tell. */
function pathOf(expression: Node, scope: Scope, caller: string): string | null | undefined {
  const node = bare(expression);
  const base = pathToFileURL(caller);
  if (textOf(node) !== undefined) return null;
  if (['import.meta.url', 'import.meta.filename', '.__filename'].includes(meaningOf(node, scope)!)) return caller;
  if (node.type === 'MemberExpression' && nameOf(node.property, node.computed) === 'href') {
    return pathOf(node.object, scope, caller);
  }
  if ((node.type !== 'NewExpression' && node.type !== 'CallExpression') || node.arguments.length === 0)
    return undefined;
  const [first, second] = node.arguments;
  const text = textOf(first);
  switch (meaningOf(node.callee, scope)) {
    case '.URL':
    case 'url.URL':
      if (text !== undefined && URL.canParse(text)) return null;
      if (second === undefined) return pathOf(first, scope, caller);
      if (text === undefined || pathOf(second, scope, caller) !== caller) return undefined;
      return URL.canParse(text, base.href) && !/^\/\/|%2f/i.test(text) ? fileURLToPath(new URL(text, base)) : undefined;
    case 'url.fileURLToPath':
    case 'url.pathToFileURL':
      return pathOf(first, scope, caller);
    case '.require.resolve':
    case 'import.meta.resolve':
      return text?.startsWith('.') ? fileURLToPath(new URL(encodeURI(text), base)) : undefined;
    default:
      return undefined;
  }
}

/** Finds the calls of taskloom's threadModule(), under whatever name the file has imported it. */
export function findCalls(program: Program, caller: string): Calls {
  const files: NamedFile[] = [];
  const packages: NamedPackage[] = [];
  const warnings: CallWarning[] = [];
  let usesThreadModule = false;
  const warn = (node: Node, text: string): void => {
    const { line, column } = node.loc!.start;
    warnings.push({ text, line, column });
  };
  const nodes = nodesInScope(program);
  const exported = new Set(program.body.flatMap((node) => ('declaration' in node ? [node.declaration] : [])));

  /** A constant stands for its value. That is replaced in place, so nothing else may be using it. */
  function follow(node: Node, scope: Scope): [Node, Scope] {
    const binding = node.type === 'Identifier' ? scope.find(node.name) : undefined;
    if (binding?.value === undefined || binding.properties.length > 0) return [node, scope];
    const { value } = binding;
    const [declaration] = nodes.find(
      ([each]) => each.type === 'VariableDeclaration' && each.declarations.some(({ init }) => init === value),
    )!;
    const members = new Set(nodes.map(([each]) => each.type === 'MemberExpression' && !each.computed && each.property));
    const uses = nodes.filter(
      ([each, where]) => each.type === 'Identifier' && !members.has(each) && where.find(each.name) === binding,
    );
    const isFixed = textOf(value) !== undefined || (uses.length === 2 && !exported.has(declaration as never));
    return isFixed ? [value, binding.scope] : [node, scope];
  }

  for (const [node, scope] of nodes) {
    const isReference = node.type === 'Identifier' || node.type === 'MemberExpression';
    if (isReference && meaningOf(node, scope) === THREAD_MODULE) usesThreadModule = true;
    if (node.type === 'ExportAllDeclaration' && node.source.value === 'taskloom') usesThreadModule = true;
    if (node.type === 'ExportNamedDeclaration' && node.source?.value === 'taskloom' && node.exportKind !== 'type') {
      const part = node.specifiers.find((each) => 'local' in each && nameOf(each.local) === 'threadModule');
      if (part) warn(part, "calls through this export are not bundled. Import threadModule from 'taskloom' itself");
      usesThreadModule ||= part !== undefined;
    }
    if (node.type !== 'CallExpression' && node.type !== 'OptionalCallExpression') continue;
    const [argument] = node.arguments;
    if (argument === undefined || meaningOf(node.callee, scope) !== THREAD_MODULE) continue;
    if (argument.leadingComments?.some(({ value }) => value.trim() === IGNORE)) continue;
    const [source, sourceScope] = follow(bare(argument), scope);
    const name = textOf(bare(source));
    if (name !== undefined && /^[^./\\:][^:]*$/.test(name) && !isBuiltin(name)) {
      const { line, column } = node.loc!.start;
      packages.push({ start: argument.start!, end: argument.end!, name, line, column });
    }
    const path = pathOf(source, sourceScope, caller);
    if (path === null) continue;
    const file = path && withActualEnding(path, path);
    if (file === undefined) {
      const advice = `Write new URL('./file.ts', import.meta.url) in the call, or /* ${IGNORE} */ before the argument`;
      warn(node, `the module of this threadModule() is not known until it runs, so it is not bundled. ${advice}`);
    } else if (isFile(file)) files.push({ start: source.start!, end: source.end!, file });
    else warn(node, `this threadModule() names ${relative('', file)}, and there is no such file`);
  }
  return { files, packages, warnings, usesThreadModule };
}
