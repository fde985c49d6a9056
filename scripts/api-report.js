// Compares the public types of each entry point with its report in api/, so that a change of them is a line in a diff.
//
//   node scripts/api-report.js                  fails if the build in dist/ differs from the reports
//   node scripts/api-report.js --update         rewrites the reports
//   node scripts/api-report.js --release 0.2    takes a release's build in place of dist/
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { releasedBuild } from './released-builds.cjs';

const { update, release } = parseArgs({ options: { update: { type: 'boolean' }, release: { type: 'string' } } }).values;
const root = fileURLToPath(new URL('..', import.meta.url));
const reportFolder = join(root, 'api');
const reportTempFolder = mkdtempSync(join(tmpdir(), 'taskloom-api-'));
const packageFolder = release === undefined ? root : join(reportTempFolder, 'release');
const manifest = join(packageFolder, 'package.json');
if (release !== undefined) {
  // Below node_modules, its types would count as another package's.
  cpSync(releasedBuild(release, { withTypes: true }), packageFolder, { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(packageFolder, 'node_modules'), 'junction');
}

/** API Extractor reports nothing of an `export =`, which a plugin's entry is. So it gets the file that that wraps. */
function declarationsOf(file) {
  const text = readFileSync(file, 'utf8');
  return text.includes('export =') ? join(dirname(file), /'(.+)\.cjs'/.exec(text)[1] + '.d.cts') : file;
}

const entries = Object.entries(JSON.parse(readFileSync(manifest, 'utf8')).exports)
  .filter(([, { types }]) => types !== undefined)
  .map(([subpath, { types }]) => ({
    report: `${subpath === '.' ? 'taskloom' : subpath.slice(2).replace('/', '-')}.api.md`,
    file: declarationsOf(join(packageFolder, types.require ?? types)),
  }));

function configOf({ report, file }) {
  const silent = { default: { logLevel: 'none' } };
  const compilerOptions = {
    target: 'es2022',
    module: 'nodenext',
    lib: ['es2023', 'esnext.disposable', 'dom'],
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  return ExtractorConfig.prepare({
    packageJsonFullPath: manifest,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: entries.map((entry) => entry.file) } },
      // A type that is not exported still shows through those that are, as a base class does.
      apiReport: {
        enabled: true,
        reportFileName: report,
        reportFolder,
        reportTempFolder,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
}

try {
  mkdirSync(reportFolder, { recursive: true });
  const compilerState = CompilerState.create(configOf(entries[0]));
  const differing = entries.filter((entry) => {
    const messageCallback = (message) => void (message.handled = !/warning|error/.test(message.logLevel));
    const options = { compilerState, localBuild: update, printApiReportDiff: !update, messageCallback };
    return !Extractor.invoke(configOf(entry), options).succeeded;
  });
  const orphans = readdirSync(reportFolder).filter((name) => !entries.some(({ report }) => report === name));
  for (const name of orphans) console.error(`api/${name} has no entry point. A released one must stay.`);
  if (differing.length > 0) console.error('If the change is meant, and breaks no program: npm run api -- --update');
  process.exitCode = differing.length + orphans.length > 0 ? 1 : 0;
} finally {
  rmSync(reportTempFolder, { recursive: true });
}
