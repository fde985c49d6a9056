import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import type { OpenTab } from '../../../../test/browser/support/chromium.js';
import type { ScratchApp } from '../../../../test/support/scratch-app.js';
import { eventually, PATIENCE_MS } from './app.js';

/** What `run()` of the app's scenario.ts must find. */
export const REPORT = {
  libraries: ['HELLO for 1s', 'hello'],
  onOnePool: 2,
  loadedUnasked: false,
  counts: [1, 2],
  described: 'It takes 1m, and 22',
  byDefault: 'one',
  doubled: [2, 4, 0],
  delegated: -9,
  later: 'later',
};

/** Occurs in the code of math.ts, and nowhere else. */
export const THREAD_CODE = 'thrown on a thread';

const mathLines = readFileSync(join(__dirname, '../app/src/math.ts'), 'utf8').split('\n');
export const THROWING_LINE = mathLines.findIndex((line) => line.includes(THREAD_CODE)) + 1;

/** A stack whose first frame is that line of math.ts. */
export const MAPPED_STACK = expect.stringMatching(new RegExp(`${THREAD_CODE}\n.*src/math\\.ts[^:]*:${THROWING_LINE}:`));

/** Runs what was built of server.ts. */
export async function expectServerToWork(app: ScratchApp, script: string) {
  const { code, stdout, stderr } = await app.node(['--enable-source-maps', script]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({ report: REPORT, stack: MAPPED_STACK, builtIn: 'b', inProcess: -4 });
}

export async function callInPage(page: Page, name: string) {
  await page.waitForFunction('globalThis.scenario', undefined, { timeout: PATIENCE_MS });
  return page.evaluate<any>(`scenario.${name}()`);
}

/** Does to the first frame of a stack what the browser's developer tools do. */
async function mapFirstFrame(stack: string) {
  const [, url, line, column] = /(http:.*):(\d+):(\d+)/.exec(stack)!;
  const [, mapUrl] = [...(await (await fetch(url)).text()).matchAll(/\/\/# sourceMappingURL=(\S+)/g)].at(-1)!;
  const map = new SourceMap(await (await fetch(new URL(mapUrl, url))).json());
  const { originalSource, originalLine } = map.findEntry(Number(line) - 1, Number(column) - 1) as any;
  return [/math\.ts/.exec(originalSource)?.[0], originalLine + 1];
}

/** Opens a page that runs page.ts. */
export async function expectPageToWork(openTab: OpenTab, url: string, { hasSourceMaps = true } = {}) {
  // A development server compiles a page when it is first asked, which may take longer than openTab() waits.
  const { page, errors } = await openTab('about:blank', {});
  await page.goto(url, { timeout: PATIENCE_MS });
  const found = await callInPage(page, 'run').catch((error) => error.message);
  expect({ found, errors }).toEqual({ found: REPORT, errors: [] });
  expect(await callInPage(page, 'inPackages')).toEqual([5, '2s', -1]);
  for (const message of await callInPage(page, 'leftOut')) expectNoAdviceToAdd(message);
  if (hasSourceMaps) {
    expect(await mapFirstFrame(await callInPage(page, 'stackOfFailure'))).toEqual(['math.ts', THROWING_LINE]);
  }
  const inPage = await page.evaluate(() => [...document.scripts].map(({ src }) => src).filter(Boolean));
  const links = await page.evaluate(() => [...document.querySelectorAll('link')].map(({ href }) => href));
  expect(inPage).not.toEqual([]);
  for (const script of [...inPage, ...links]) {
    expect([script, (await (await fetch(script)).text()).includes(THREAD_CODE)]).toEqual([script, false]);
  }
  return page;
}

/** Edits a file that only a thread module imports, twice, and waits for each edit to reach a task. */
export async function expectEditsToArrive(
  app: { edit(name: string, from: string, to: string): void },
  ...readers: (() => Promise<unknown>)[]
) {
  for (const read of readers) expect(await read()).toBe('first edition');
  for (const [from, to] of [
    ['first', 'second'],
    ['second', 'third'],
  ]) {
    app.edit('src/counter.ts', from, to);
    for (const read of readers) await eventually(async () => expect(await read()).toBe(`${to} edition`));
  }
}

/** A module whose third line has a call that no build can follow, and the warning that it must get. */
export const UNKNOWN_CALL = `import { threadModule } from 'taskloom';
export const load = (name: string): unknown =>
  threadModule(name);
Object.assign(globalThis, { load });`;
export const WARNING = /src\/unknown\.ts:3: the module of this threadModule\(\) is not known/;

/** An entry for a build without the plugin. It has the promise `failure`, of its task's error. */
export const PLAIN_LINE = `import { postTask, threadModule } from 'taskloom';
const inner = threadModule(new URL('./inner.ts', import.meta.url));
export const failure = () => postTask(inner.negate(1)).catch((error: Error) => error.message);
Object.assign(globalThis, { scenario: { failure } });`;

export function expectAdvice(message: string) {
  expect(message).toContain("`plugins: [taskloom()]` from 'taskloom/vite'");
  expect(message.length).toBeLessThan(450);
}

export function expectNoAdviceToAdd(message: string) {
  expect(message).toContain("The app has taskloom's plugin");
  expect(message).not.toContain('add `plugins');
}

/** An entry for Node with a module that the plugin was told to leave. It prints the task's error. */
export const IGNORED_CALL = `import { postTask, threadModule } from 'taskloom';
const absent = threadModule(/* taskloom-ignore */ new URL('file:///nowhere/absent.ts'));
postTask(absent.run()).catch((error: Error) => console.log(error.message));`;
