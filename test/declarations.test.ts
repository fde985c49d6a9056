import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { buildWithTypes } from './support/checkout.js';

const { publicEntries } = require('../scripts/entry-points.cjs');
const { exports: subpaths } = require('../package.json');
const root = join(__dirname, '..');
const outDir = mkdtempSync(join(tmpdir(), 'taskloom-types-'));
/** Users' code, which is compiled and never run. */
const typeTests = readdirSync(join(__dirname, 'types')).map((name) => join(__dirname, 'types', name));
let program: ts.Program;

function problemsIn(files: readonly ts.SourceFile[]) {
  const problems = files.flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  return ts.formatDiagnostics(problems, ts.createCompilerHost(program.getCompilerOptions()));
}

beforeAll(async () => {
  await buildWithTypes();
  // A copy, from which the repository's packages cannot be seen.
  cpSync(join(root, 'dist/types'), join(outDir, 'dist/types'), { recursive: true });
  // The adapter extends a class of bull-board's, so its users have that. No other optional package may be needed.
  mkdirSync(join(outDir, 'node_modules'));
  symlinkSync(join(root, 'node_modules/@bull-board'), join(outDir, 'node_modules/@bull-board'));

  const { config } = ts.readConfigFile(join(root, 'tsconfig.base.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, { ...ts.sys, readDirectory: () => [] }, root);
  const declarationsOf = (specifier: string) => join(outDir, subpaths[specifier.replace('taskloom', '.')].types.import);
  const specifiers = Object.keys(publicEntries);
  program = ts.createProgram([...specifiers.map(declarationsOf), ...typeTests], {
    ...options,
    noEmit: true,
    skipLibCheck: false,
    typeRoots: [join(root, 'node_modules/@types')],
    paths: Object.fromEntries(specifiers.map((specifier) => [specifier, [declarationsOf(specifier)]])),
  });
}, 180_000);
afterAll(() => rmSync(outDir, { recursive: true }));

// Declarations lose whatever is marked as internal, which can leave another of them pointing at nothing.
test('the published declarations compile for a user who does not skip library checks', () => {
  expect(problemsIn(program.getSourceFiles().filter((file) => file.fileName.includes('taskloom-types-')))).toBe('');
});

test('their types infer without annotations, and wrong arguments do not compile', () => {
  expect(problemsIn(typeTests.map((path) => program.getSourceFile(path)!))).toBe('');
});
