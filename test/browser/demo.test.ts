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
