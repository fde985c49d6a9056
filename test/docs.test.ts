import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import ts from 'typescript';
import { type Page, parsePage } from './support/markdown-page.js';

const root = join(__dirname, '..');
const readPage = (path: string) => parsePage(path, readFileSync(join(root, path), 'utf8'));

const pages = ['.', 'docs']
  .filter((folder) => existsSync(join(root, folder)))
  .flatMap((folder) => readdirSync(join(root, folder)).map((name) => posix.join(folder, name)))
  .filter((path) => path.endsWith('.md'))
  .map(readPage);

/** Holds one mistake of each kind, to show that the checks can fail. */
const faultyPage = parsePage(
  'docs/faulty.md',
  [
    '# A `faulty` page',
    '```ts',
    '// math.ts',
    'export const double = (n: number) => n * 2;',
    '```',
    '[fine](#a-faulty-page) [fine](../LICENSE) `[code](nowhere.md)` [file](nowhere.md) [anchor](#nowhere)',
    '```ts',
    "import { postTask, threadModule } from 'taskloom';",
    "const math = threadModule<typeof import('./math.js')>(new URL('./math.js', import.meta.url));",
    "await postTask(math.double('two'));",
    '```',
  ].join('\n'),
);

/** Each page becomes a folder that exists only in memory, and each of its blocks an ES module there. */
function modulesOf(allPages: Page[]) {
  const modules = new Map<string, { page: string; line: number; text: string }>();
  for (const { path, blocks } of allPages) {
    for (const { language, line, text, fileName } of blocks) {
      if (!['ts', 'tsx', 'typescript'].includes(language)) continue;
      const named = /\.[cm]?tsx?$/.test(fileName ?? '') ? join(root, `${path}.blocks`, fileName!) : undefined;
      const numbered = join(root, `${path}.blocks`, `line-${line}.${language === 'tsx' ? 'tsx' : 'ts'}`);
      const file = named === undefined || modules.has(named) ? numbered : named;
      modules.set(file, { page: path, line, text });
    }
  }
  return modules;
}

/** One program for all pages, since loading the library's types is most of the work. */
function typeErrors(allPages: Page[]) {
  const modules = modulesOf(allPages);
  const { config } = ts.readConfigFile(join(root, 'tsconfig.base.json'), ts.sys.readFile);
  const options = {
    ...ts.parseJsonConfigFileContent(config, { ...ts.sys, readDirectory: () => [] }, root).options,
    types: ['node', 'jest'],
    typeRoots: [join(root, 'node_modules/@types')],
    moduleDetection: ts.ModuleDetectionKind.Force,
    noEmit: true,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => modules.get(resolve(file))?.text ?? ts.sys.readFile(file);
  host.fileExists = (file) => modules.has(resolve(file)) || ts.sys.fileExists(file);
  host.directoryExists = (folder) => folder.includes('.md.blocks') || ts.sys.directoryExists(folder);
  const program = ts.createProgram([...modules.keys()], options, host);

  return [...modules].flatMap(([file, { page, line }]) => {
    const source = program.getSourceFile(file)!;
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((error) => {
      const offset = source.getLineAndCharacterOfPosition(error.start ?? 0).line;
      return `${page}:${line + offset}: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`;
    });
  });
}

function brokenLinks(page: Page) {
  return page.links.flatMap(({ line, target }) => {
    if (/^[a-z]+:/i.test(target)) return [];
    const [file, anchor] = target.split('#').map(decodeURIComponent);
    const path = posix.join(posix.dirname(page.path), file);
    if (file !== '' && !existsSync(join(root, path))) return [`${page.path}:${line}: there is no file ${path}`];
    const linked = file === '' ? page : path.endsWith('.md') ? readPage(path) : undefined;
    if (anchor === undefined || linked === undefined || linked.anchors.has(anchor)) return [];
    return [`${page.path}:${line}: ${linked.path} has no heading #${anchor}`];
  });
}

let errors: string[];
beforeAll(() => {
  errors = typeErrors([...pages, faultyPage]);
}, 300_000);
const errorsOf = ({ path }: Page) => errors.filter((error) => error.startsWith(`${path}:`));

for (const page of pages) {
  describe(page.path, () => {
    test('its TypeScript blocks compile', () => expect(errorsOf(page)).toEqual([]));
    test('its links lead somewhere', () => expect(brokenLinks(page)).toEqual([]));
  });
}

test('a mistake is reported with its page and line', () => {
  expect(errorsOf(faultyPage)).toEqual([expect.stringMatching(/^docs\/faulty.md:10: Argument of type 'string'/)]);
  expect(brokenLinks(faultyPage)).toEqual([
    'docs/faulty.md:6: there is no file docs/nowhere.md',
    'docs/faulty.md:6: docs/faulty.md has no heading #nowhere',
  ]);
});
