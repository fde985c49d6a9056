// Declarations lose whatever is marked as internal, which can leave another of them pointing at nothing.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';

const { publicEntries, privateEntries } = require('../scripts/entry-points.cjs');
const root = join(__dirname, '..');

test('the published declarations compile for a user who does not skip library checks', () => {
  const outDir = mkdtempSync(join(tmpdir(), 'taskloom-types-'));
  const emitted = (source) => join(outDir, source.replace('packages/', '').replace(/\.ts$/, '.d.ts'));
  try {
    const { config } = ts.readConfigFile(join(root, 'tsconfig.build.json'), ts.sys.readFile);
    const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
    ts.createProgram(fileNames, { ...options, outDir }).emit();

    const entries = Object.entries({ ...publicEntries, '#core': privateEntries['#core'] });
    const program = ts.createProgram(Object.values(publicEntries).map(emitted), {
      ...options,
      noCheck: false,
      skipLibCheck: false,
      typeRoots: [join(root, 'node_modules/@types')],
      paths: Object.fromEntries(entries.map(([specifier, source]) => [specifier, [emitted(source)]])),
    });
    const problems = program
      .getSourceFiles()
      .filter((file) => file.fileName.includes('taskloom-types-'))
      .flatMap((file) => program.getSemanticDiagnostics(file));
    expect(ts.formatDiagnostics(problems, ts.createCompilerHost(options))).toBe('');
  } finally {
    rmSync(outDir, { recursive: true });
  }
}, 180_000);
