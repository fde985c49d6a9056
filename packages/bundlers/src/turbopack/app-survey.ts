// Turbopack shows a loader one file at a time. To list an app's thread modules, this follows its imports itself.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import type { Node } from '@babel/types';
import { findCalls, type NamedPackage } from '../calls/find-calls.js';
import { liveImports, statementsWithout } from '../calls/live-imports.js';
import { type ResolveName, resolvePackages } from '../calls/named-packages.js';
import { parseSource, SCRIPT } from '../calls/parse-source.js';
import { MENTIONS_TASKLOOM } from '../calls/source-file.js';
import type { FollowImport } from '../table/app-imports.js';

/** Where a file's code runs. A client component also runs on the server, to be prerendered. */
type Side = 'server' | 'page';

interface Links {
  readonly imports: readonly string[];
  readonly threadModules: readonly string[];
  readonly packages: readonly NamedPackage[];
}

interface Outline extends Record<Side, Links> {
  readonly directives: readonly string[];
}

export interface Survey {
  readonly threadModules: Set<string>;
  /** The app's files that those are made of. */
  readonly threadFiles: Set<string>;
  /** What the answer depends on. */
  readonly files: Set<string>;
  readonly folders: string[];
}

/** Next takes these out of a page before the browser gets it. */
const SERVER_EXPORTS = ['getServerSideProps', 'getStaticProps', 'getStaticPaths'];
const ROUTE_FILE =
  /^(src\/)?(pages\/.*|instrumentation(-client)?|proxy|middleware|mdx-components|app\/(.*\/)?(page|layout|route|template|default|loading|(global-)?(error|not-found)|forbidden|unauthorized|sitemap|robots|manifest|(apple-)?icon\d?|(opengraph|twitter)-image\d?)(\.\w+)?)\.([cm]?[jt]sx?|mdx)$/;
const STARTS_IN_PAGE = /^(src\/)?(pages\/(?!api\/|_document\.)|instrumentation-client\.)/;
const NO_LINKS: Links = { imports: [], threadModules: [], packages: [] };

function readOutline(file: string): Outline {
  const whole = SCRIPT.test(file) || file.endsWith('.mdx') ? readFileSync(file, 'utf8') : '';
  const text = file.endsWith('.mdx') ? (whole.match(/^import\s[^'"]*['"].*/gm) ?? []).join('\n') : whole;
  const program = parseSource(text, file);
  if (program === undefined) return { directives: [], server: NO_LINKS, page: NO_LINKS };
  const { files = [], packages = [] } = MENTIONS_TASKLOOM.test(text) ? findCalls(program, file) : {};
  const within = <T extends { start: number; end: number }>(statements: Node[], calls: T[]): T[] =>
    calls.filter((call) => statements.some(({ start, end }) => start! <= call.start && call.end <= end!));
  const linksOf = (statements: Node[]): Links => ({
    imports: file.endsWith('.mdx')
      ? statements.flatMap((node) => (node.type === 'ImportDeclaration' ? [node.source.value] : []))
      : liveImports(statements).map(({ specifier }) => specifier),
    threadModules: within(statements, files).map((call) => call.file),
    packages: within(statements, packages),
  });
  return {
    directives: program.directives.map(({ value }) => value.value),
    server: linksOf(program.body),
    page: linksOf(statementsWithout(program, SERVER_EXPORTS)),
  };
}

const outlines = new Map<string, { stamp: string; outline: Outline }>();

function outlineOf(file: string): Outline {
  const { mtimeMs, size } = statSync(file);
  const stamp = `${mtimeMs} ${size}`;
  if (outlines.get(file)?.stamp !== stamp) outlines.set(file, { stamp, outline: readOutline(file) });
  return outlines.get(file)!.outline;
}

/** Finds the thread modules of the server, or those of the browser, which must never be sent the server's. */
export async function surveyApp(
  root: string,
  isForNode: boolean,
  follow: FollowImport,
  resolve: ResolveName,
): Promise<Survey> {
  const bases = [root, join(root, 'src')].filter(existsSync);
  const folders = bases.flatMap((base) => [join(base, 'app'), join(base, 'pages')]).filter(existsSync);
  const survey: Survey = { threadModules: new Set(), threadFiles: new Set(), files: new Set(), folders };
  const visited = new Set<string>();

  async function visit(file: string, from: Side, isInThread: boolean): Promise<void> {
    const key = `${from} ${isInThread} ${file}`;
    if (visited.has(key) || !existsSync(file)) return;
    visited.add(key);
    survey.files.add(file);
    const outline = outlineOf(file);
    const { directives } = outline;
    const side = directives.includes('use client') ? 'page' : directives.includes('use server') ? 'server' : from;
    const { imports, threadModules, packages } = outline[isForNode ? 'server' : side];
    const isWanted = isForNode || side === 'page';
    if (isWanted && isInThread) survey.threadFiles.add(file);
    const inPackages = isWanted && !isForNode ? (await resolvePackages(packages, file, resolve)).files : [];
    const modules = isWanted ? [...threadModules, ...inPackages.map((named) => named.file)] : [];
    await Promise.all([
      ...modules.map((module) => (survey.threadModules.add(module), visit(module, side, true))),
      ...imports.map(async (specifier) => {
        const imported = await follow(file, specifier);
        if (imported !== undefined) await visit(imported, side, isInThread);
      }),
    ]);
  }

  const inside = (folder: string, recursive: boolean): string[] =>
    readdirSync(folder, { recursive }).map((name) => join(folder, String(name)));
  const candidates = [
    ...bases.flatMap((base) => inside(base, false)),
    ...folders.flatMap((each) => inside(each, true)),
  ];
  await Promise.all(
    candidates.map(async (file) => {
      const name = relative(root, file).replaceAll(sep, '/');
      if (ROUTE_FILE.test(name)) await visit(file, STARTS_IN_PAGE.test(name) ? 'page' : 'server', false);
    }),
  );
  return survey;
}
