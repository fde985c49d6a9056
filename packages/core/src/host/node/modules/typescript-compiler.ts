import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import type TypeScript from 'typescript';
import type { ModuleFormat } from './module-files.js';
import { requireFrom } from './package-lookup.js';
import { withoutAliases } from './typescript-paths.js';

export interface CompiledModule {
  readonly format: ModuleFormat;
  readonly source: string;
}

type StripTypes = (code: string, options?: { mode: 'transform' }) => string;

const stripTypes = (): StripTypes | undefined => (Module as { stripTypeScriptTypes?: StripTypes }).stripTypeScriptTypes;

export function nodeStripsTypes(): boolean {
  return stripTypes() !== undefined;
}

/**
 * Compiles one file by itself, with no type check.
 *
 * @param compiler - The entry of the `typescript` package. Without it, Node's own compiler is used.
 */
export function compileTypeScript(
  path: string,
  format: ModuleFormat | undefined,
  compiler: string | undefined,
): CompiledModule {
  const text = readFileSync(path, 'utf8');
  if (compiler !== undefined) {
    return withPackage(requireFrom(compiler)(compiler) as typeof TypeScript, path, text, format ?? 'commonjs');
  }
  const source = withNode(path, text);
  return { source, format: format ?? (parsesAsCommonJs(source) ? 'commonjs' : 'module') };
}

function withNode(path: string, text: string): string {
  const strip = stripTypes()!;
  let reason: unknown;
  // Stripping keeps every line where it was. Enums take the transform, which not every Node has.
  for (const options of [undefined, { mode: 'transform' } as const]) {
    try {
      return withoutWarnings(() => strip(text, options));
    } catch (error) {
      reason ??= error;
    }
  }
  const advice = 'If the file is valid, install tsx (npm install --save-dev tsx), which compiles all of TypeScript';
  throw new SyntaxError(`Node cannot compile ${path}: ${(reason as Error).message}. ${advice}`, { cause: reason });
}

/** Node strips the app's own files in silence, but every thread that asks it to would print that this is experimental. */
function withoutWarnings<T>(action: () => T): T {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return action();
  } finally {
    process.emitWarning = emitWarning;
  }
}

function parsesAsCommonJs(source: string): boolean {
  try {
    compileFunction(source, ['exports', 'require', 'module', '__filename', '__dirname']);
    return true;
  } catch {
    return false;
  }
}

function withPackage(ts: typeof TypeScript, path: string, text: string, format: ModuleFormat): CompiledModule {
  const options = optionsNear(ts, dirname(path));
  const { outputText, diagnostics = [] } = ts.transpileModule(withoutAliases(ts, text, path, options), {
    fileName: path,
    reportDiagnostics: true,
    compilerOptions: {
      esModuleInterop: true,
      ...emitOptions(ts, options),
      module: format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
      target: ts.ScriptTarget.ES2022,
      inlineSourceMap: true,
    },
  });
  // Those without a file are about the options.
  const mistake = diagnostics.find(({ file }) => file !== undefined);
  if (mistake === undefined) return { format, source: outputText };
  const { line } = mistake.file!.getLineAndCharacterOfPosition(mistake.start ?? 0);
  throw new SyntaxError(`${path}:${line + 1}: ${ts.flattenDiagnosticMessageText(mistake.messageText, '\n')}`);
}

const optionsByConfig = new Map<string, TypeScript.CompilerOptions>();

/** The options of the nearest tsconfig.json. */
function optionsNear(ts: typeof TypeScript, folder: string): TypeScript.CompilerOptions {
  const config = ts.findConfigFile(folder, ts.sys.fileExists);
  if (config === undefined) return {};
  if (!optionsByConfig.has(config)) {
    const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
    optionsByConfig.set(config, ts.getParsedCommandLineOfConfigFile(config, undefined, host)?.options ?? {});
  }
  return optionsByConfig.get(config)!;
}

/** Those that change what the code does. */
function emitOptions(ts: typeof TypeScript, all: TypeScript.CompilerOptions): TypeScript.CompilerOptions {
  const options = Object.fromEntries(Object.entries(all).filter(([name]) => EMIT_OPTIONS.test(name)));
  // An older target implies assigned class fields, which the newer target used here must not undo.
  if (all.target !== undefined) options.useDefineForClassFields ??= all.target >= ts.ScriptTarget.ES2022;
  return options;
}

const EMIT_OPTIONS =
  /^(jsx.*|experimentalDecorators|emitDecoratorMetadata|useDefineForClassFields|esModuleInterop|verbatimModuleSyntax)$/;
