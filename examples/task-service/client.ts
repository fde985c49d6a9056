import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import type { Report } from './service.js';

/** A few hundred bytes that keep the decoder busy for minutes, in native code. */
const ENDLESS_SVG = Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="2000" height="2000">
  <filter id="f">${'<feTurbulence baseFrequency="0.9" numOctaves="9"/><feMorphology radius="9"/>'.repeat(100)}</filter>
  <rect width="2000" height="2000" filter="url(#f)"/></svg>`);

/** Uploads good images and bad ones to the service at `url`, and prints what becomes of them. */
export async function tryService(url: string): Promise<void> {
  const call = async (method: string, path: string, body?: Buffer): Promise<Report> =>
    (await fetch(url + path, { method, body: body && new Uint8Array(body) })).json() as Promise<Report>;

  async function upload(image: Buffer, query = '', isEnough = (report: Report) => report.isFinal): Promise<Report> {
    let report = await call('POST', query, image);
    while (!isEnough(report)) {
      await sleep(50);
      report = await call('GET', `/${report.id}`);
    }
    return report;
  }

  const noise = { type: 'gaussian', mean: 128, sigma: 30 } as const;
  const picture = sharp({ create: { width: 800, height: 600, channels: 3, background: 'gray', noise } });
  const photo = await picture.jpeg().toBuffer();

  const { id, status } = await upload(photo, '?size=100');
  const { format, width, height } = await sharp(await (await fetch(`${url}/${id}.webp`)).arrayBuffer()).metadata();
  console.log(`a photo: ${status}, ${format} of ${width}×${height}`);

  const album = await Promise.all(Array.from({ length: 60 }, () => upload(photo)));
  const completed = album.filter((each) => each.status === 'completed');
  console.log(
    `an album: ${completed.length} completed, by ${new Set(album.map((each) => each.worker)).size} processes`,
  );

  console.log(`a TIFF, which the set-up has switched off: ${(await upload(await picture.tiff().toBuffer())).error}`);
  console.log(`an endless SVG: ${(await upload(ENDLESS_SVG, '?size=2000&timeoutMs=300')).status}`);
  const running = await upload(ENDLESS_SVG, '?size=2000', (report) => report.status !== 'scheduled');
  console.log(`another: ${running.status}, and after DELETE ${(await call('DELETE', `/${running.id}`)).status}`);
  console.log(`a photo after those: ${(await upload(photo)).status}`);
  console.log(`a size of 0: ${(await call('POST', '?size=0', photo)).error}`);
  console.log(`a guessed id: ${(await call('GET', '/1')).error}`);
}
