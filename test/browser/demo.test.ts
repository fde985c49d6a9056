import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { describeInChromium } from './support/chromium.js';
import { startVite, type ViteServer } from './support/vite.js';

describeInChromium('The fractal demo', (openTab) => {
  let server: ViteServer;
  beforeAll(async () => (server = await startVite(join(__dirname, '../..'), 'examples/fractal')));
  afterAll(() => server.stop());

  const open = () => openTab(server.url, { viewport: { width: 800, height: 250 } });
  const figure = async (page: Page, id: string) => Number(await page.textContent(`#${id}`));

  /** Waits until the page has seen the last input and has every tile, then gives its picture. */
  async function finishedPicture(page: Page) {
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    await page.waitForSelector('#picture[aria-busy=false]', { timeout: 0 });
    return page.$eval('#picture', (canvas: HTMLCanvasElement) => {
      const { data } = canvas.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height);
      const pixels = new Uint32Array(data.buffer);
      return {
        isCovered: pixels.every((pixel) => pixel >>> 24 === 255),
        colors: new Set(pixels).size,
        hash: pixels.reduce((hash, pixel) => (Math.imul(hash, 31) + pixel) | 0),
      };
    });
  }

  test('draws the same picture on the pool and on the main thread', async () => {
    const { page, errors } = await open();
    await page.click('#whole');
    const onPool = await finishedPicture(page);
    expect(onPool.isCovered).toBe(true);
    expect(onPool.colors).toBeGreaterThan(500);
    expect(await page.getAttribute('#timeline', 'aria-label')).toMatch(/main, worker 1/);
    expect(await page.textContent('#about')).toMatch(/with shared memory/);

    // With its workers unable to answer, only the main thread can draw the picture again.
    for (const worker of page.workers())
      await worker.evaluate(() => void (MessagePort.prototype.postMessage = () => {}));
    await page.check('[value=main]');
    expect(await finishedPicture(page)).toEqual(onPool);
    expect([await page.textContent('#problem'), ...errors]).toEqual(['']);
  }, 120_000);

  test('on the main thread, each tile is painted before the next is rendered', async () => {
    const { page } = await open();
    await page.click('#whole');
    await finishedPicture(page);
    // A tile's pixels are made by its task, and become an ImageData in its reply.
    await page.evaluate(() => {
      const steps: string[] = ((globalThis as any).steps = []);
      for (const name of ['Uint8ClampedArray', 'ImageData']) {
        const construct = (Class: any, args: unknown[]) => (steps.push(name), new Class(...args));
        Reflect.set(globalThis, name, new Proxy(Reflect.get(globalThis, name), { construct }));
      }
    });
    await page.check('[value=main]');
    await finishedPicture(page);
    expect(await page.evaluate('steps.join()')).toMatch(/^(Uint8ClampedArray,ImageData,?){12,}$/);
  }, 120_000);

  const zoomOf = async (page: Page) =>
    Math.log2(Number((await page.textContent('#magnification'))!.replace(/\D/g, '')));
  const press = (page: Page, key: string, times: number) =>
    page.$eval(
      '#picture',
      (canvas, keys) => keys.forEach((key) => canvas.dispatchEvent(new KeyboardEvent('keydown', { key }))),
      Array<string>(times).fill(key),
    );
  const magnificationPasses = (page: Page, least: number, most: number) =>
    page.waitForFunction(
      ([least, most]) => {
        const shown = Number(document.getElementById('magnification')!.textContent.replace(/\D/g, ''));
        return shown >= least && shown <= most;
      },
      [least, most],
      { timeout: 0 },
    );
  /** So small that it takes few tiles. */
  const openOnPhone = () => openTab(server.url, { viewport: { width: 360, height: 400 }, hasTouch: true });

  test('a dive from the whole set, or from its black inside, leads to detail', async () => {
    const { page, errors } = await openOnPhone();
    await page.click('#whole');
    await press(page, '+', 12);
    expect((await finishedPicture(page)).colors).toBe(1);
    await page.check('#dive');
    await magnificationPasses(page, 0, 64);
    await magnificationPasses(page, 100, Infinity);
    await page.uncheck('#dive');
    expect((await finishedPicture(page)).colors).toBeGreaterThan(500);
    expect(errors).toEqual([]);
  }, 300_000);

  test('a pinch zooms, and the deepest zoom ends a dive with a word', async () => {
    const { page, errors } = await openOnPhone();
    const screen = await page.context().newCDPSession(page);
    const touch = (type: 'touchStart' | 'touchMove' | 'touchEnd', ...xs: number[]) =>
      screen.send('Input.dispatchTouchEvent', { type, touchPoints: xs.map((x, id) => ({ x, y: 60, id })) });
    await magnificationPasses(page, 256, 256);
    await touch('touchStart', 160, 200);
    for (const reach of [40, 60, 80]) await touch('touchMove', 180 - reach, 180 + reach);
    await touch('touchEnd');
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    expect(await zoomOf(page)).toBe(10);
    expect(await page.textContent('#notice')).toBe('');

    await press(page, '+', 80);
    await page.click('#dive');
    await page.waitForSelector('#notice:has-text("as deep as")', { timeout: 0 });
    await page.waitForSelector('#dive:not(:checked)', { timeout: 0 });
    expect(errors).toEqual([]);
  }, 120_000);

  test('cancels the tiles that a pan leaves behind, and fills the new view', async () => {
    const { page, errors } = await open();
    await page.click('#whole');
    const before = await finishedPicture(page);
    const cancelledBefore = await figure(page, 'cancelled');

    // A frame for each key: the next one comes before the pool can have drawn all that the last uncovered.
    await page.$eval('#picture', async (canvas) => {
      for (const key of ['+', '+', ...Array(8).fill('ArrowUp')]) {
        canvas.dispatchEvent(new KeyboardEvent('keydown', { key }));
        await new Promise(requestAnimationFrame);
      }
    });
    await page.mouse.move(100, 20);
    await page.mouse.down();
    await page.mouse.move(100, 70);
    await page.mouse.up();
    const after = await finishedPicture(page);
    expect(after.isCovered).toBe(true);
    expect(after.hash).not.toBe(before.hash);
    expect(await figure(page, 'cancelled')).toBeGreaterThan(cancelledBefore);
    expect(await figure(page, 'queued')).toBe(0);
    expect([await page.textContent('#problem'), ...errors]).toEqual(['']);
  }, 120_000);
});
