// POST   /thumbnails?size=N&timeoutMs=N   submits the image in the body
// GET    /thumbnails/ID                   polls
// GET    /thumbnails/ID.webp              fetches the result
// DELETE /thumbnails/ID                   cancels
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { TaskloomError } from 'taskloom';
import type { Thumbnail } from './images.js';
import { submit, tracker } from './thumbnails.js';

const MOST_UPLOAD_BYTES = 20 * 2 ** 20;

export interface Report extends Partial<Omit<Thumbnail, 'webp'>> {
  id: string;
  status: string;
  isFinal: boolean;
  error?: string;
}

type Answer = [status: number, body: object | Buffer];

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function report(id: string): Report {
  const { status, isFinal, output, error } = tracker.status(id);
  const { width, height, worker } = (output ?? {}) as Partial<Thumbnail>;
  return { id, status, isFinal, width, height, worker, error: (error as Error | undefined)?.message };
}

function wholeNumber(query: URLSearchParams, name: string, fallback: number, most: number): number {
  const value = Number(query.get(name) ?? fallback);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new Refusal(400, `${name} must be a whole number from 1 to ${most}`);
}

async function readUpload(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  // Read to the end, or the client would get a broken connection in place of the answer.
  for await (const chunk of request) if ((length += chunk.length) <= MOST_UPLOAD_BYTES) chunks.push(chunk);
  if (length > MOST_UPLOAD_BYTES) throw new Refusal(413, `An image may have at most ${MOST_UPLOAD_BYTES} bytes`);
  return Buffer.concat(chunks);
}

async function route(request: IncomingMessage): Promise<Answer> {
  const { method, url = '/' } = request;
  const [path, search] = url.split('?');
  if (method === 'POST' && path === '/thumbnails') {
    const query = new URLSearchParams(search);
    const [size, timeoutMs] = [wholeNumber(query, 'size', 200, 2000), wholeNumber(query, 'timeoutMs', 30_000, 30_000)];
    const submitted = report(submit(await readUpload(request), size, timeoutMs));
    // A full queue stops a task at once.
    return [submitted.status === 'stopped' ? 503 : 202, submitted];
  }
  const [, id, ending] = /^\/thumbnails\/(\w+)(\.webp)?$/.exec(path) ?? [];
  if (id === undefined || (method !== 'GET' && method !== 'DELETE')) throw new Refusal(404, 'No such route');
  if (method === 'DELETE') tracker.cancel(id);
  if (method === 'DELETE' || ending === undefined) return [200, report(id)];
  const output = tracker.status(id).output as Thumbnail | undefined;
  return output === undefined ? [409, report(id)] : [200, Buffer.from(output.webp)];
}

function answerFor(error: Error): Answer {
  const ofTracker = error instanceof TaskloomError && (error.code === 'ERR_NOT_FOUND' ? 404 : 503);
  return [error instanceof Refusal ? error.status : ofTracker || 500, { error: error.message }];
}

export function createService(): Server {
  return createServer(async (request, response) => {
    const [status, body] = await route(request).catch(answerFor);
    if (Buffer.isBuffer(body)) response.writeHead(status, { 'content-type': 'image/webp' }).end(body);
    else response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
}
