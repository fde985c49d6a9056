// Playwright drives only its own build of Firefox, so the few commands that the tests need go by WebDriver BiDi.
import { once } from 'node:events';
import { describeUnlessMissing } from '../../support/requirement.js';
import { installedFirefox, launchFirefox } from './launch-firefox.js';

/** The part of Chromium's Tab that Firefox has too. */
export interface PlainTab {
  /** The argument and the result travel as JSON. */
  page: { evaluate<T>(script: (argument: any) => T, argument?: unknown): Promise<Awaited<T>> };
  /** What the page and its workers left uncaught. */
  errors: string[];
}

export type OpenPlainTab = (url: string) => Promise<PlainTab>;

async function connect(address: string, onUncaught: (text: string) => void) {
  const socket = new (require('ws'))(address);
  await once(socket, 'open');
  const waiting = new Map<number, (answer: any) => void>();
  socket.on('message', (data: Buffer) => {
    const message = JSON.parse(String(data));
    if (message.type !== 'event') return waiting.get(message.id)!(message);
    if (message.params.type === 'javascript' && message.params.level === 'error') onUncaught(message.params.text);
  });
  socket.on('close', () => waiting.forEach((answer) => answer({ error: 'Firefox has gone' })));

  let lastId = 0;
  return async (method: string, params: object) => {
    const id = ++lastId;
    socket.send(JSON.stringify({ id, method, params }));
    const { error, message = '', result } = await new Promise<any>((resolve) => waiting.set(id, resolve));
    waiting.delete(id);
    if (error !== undefined) throw new Error(`${method}: ${error} ${message}`);
    return result;
  };
}

/** A group of tests that share a browser and its one tab. Without one they are skipped, or under .ci/run they fail. */
export function describeInFirefox(title: string, define: (openTab: OpenPlainTab) => void): void {
  describeUnlessMissing(installedFirefox.whyMissing, title, () => {
    let firefox: Awaited<ReturnType<typeof launchFirefox>>;
    let send: Awaited<ReturnType<typeof connect>>;
    let context: string;
    let errors: string[] = [];

    beforeAll(async () => {
      firefox = await launchFirefox();
      send = await connect(firefox.address, (text) => errors.push(text));
      await send('session.new', { capabilities: {} });
      await send('session.subscribe', { events: ['log.entryAdded'] });
      [{ context }] = (await send('browsingContext.getTree', {})).contexts;
    }, 300_000);
    afterAll(() => firefox?.close());

    async function evaluate(script: (argument: any) => unknown, argument?: unknown) {
      const expression = `(async () => JSON.stringify({ value: await (${script})(${JSON.stringify(argument)}) }))()`;
      const answer = await send('script.evaluate', { expression, target: { context }, awaitPromise: true });
      if (answer.type === 'exception') throw new Error(answer.exceptionDetails.text);
      return JSON.parse(answer.result.value).value;
    }

    define(async (url) => {
      await send('browsingContext.navigate', { context, url: 'about:blank', wait: 'complete' });
      errors = [];
      await send('browsingContext.navigate', { context, url, wait: 'complete' });
      return { page: { evaluate }, errors };
    });
  });
}
