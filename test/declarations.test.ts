import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';

const { publicEntries, privateEntries } = require('../scripts/entry-points.cjs');
const root = join(__dirname, '..');
const outDir = mkdtempSync(join(tmpdir(), 'taskloom-types-'));
/** Users' code, which is compiled and never run. */
const typeTests = readdirSync(join(__dirname, 'types')).map((name) => join(__dirname, 'types', name));
let program: ts.Program;

function problemsIn(files: readonly ts.SourceFile[]) {
  const problems = files.flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  return ts.formatDiagnostics(problems, ts.createCompilerHost(program.getCompilerOptions()));
}

beforeAll(() => {
  const emitted = (source) => join(outDir, source.replace('packages/', '').replace(/\.ts$/, '.d.ts'));
  const { config } = ts.readConfigFile(join(root, 'tsconfig.build.json'), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  ts.createProgram(fileNames, { ...options, outDir }).emit();
  // The adapter extends a class of bull-board's, so its users have that. No other optional package may be needed.
  mkdirSync(join(outDir, 'node_modules'));
  symlinkSync(join(root, 'node_modules/@bull-board'), join(outDir, 'node_modules/@bull-board'));

  const entries = Object.entries({ ...publicEntries, '#core': privateEntries['#core'] });
  program = ts.createProgram([...Object.values(publicEntries).map(emitted), ...typeTests], {
    ...options,
    rootDir: root,
    noCheck: false,
    skipLibCheck: false,
    typeRoots: [join(root, 'node_modules/@types')],
    paths: Object.fromEntries(entries.map(([specifier, source]) => [specifier, [emitted(source)]])),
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
