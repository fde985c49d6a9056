// The thread module. Only the pool's child processes load it, and with it sharp.
import sharp from 'sharp';

export interface Thumbnail {
  webp: Buffer;
  width: number;
  height: number;
  /** The id of the process that made it. */
  worker: number;
}

/** Runs once in each new process, before its first image. */
export function setUp(): void {
  // The pool already keeps every core busy, and no upload comes twice.
  sharp.concurrency(1);
  sharp.cache(false);
  // Uploads come from strangers, so every decoder that is not needed is switched off.
  sharp.block({ operation: ['VipsForeignLoad'] });
  sharp.unblock({ operation: ['Jpeg', 'Png', 'Webp', 'Svg'].map((format) => `VipsForeignLoad${format}Buffer`) });
}

export async function makeThumbnail(image: Buffer, size: number): Promise<Thumbnail> {
  const { data, info } = await sharp(image)
    .rotate()
    .resize(size, size, { fit: 'inside', withoutEnlargement: true })
    .webp()
    .toBuffer({ resolveWithObject: true });
  return { webp: data, width: info.width, height: info.height, worker: process.pid };
}
