import { createServer, type Server } from 'node:http';
import { TaskloomError, threadModule } from 'taskloom';
import type { TaskTracker } from 'taskloom/jobs';

const primes = threadModule<typeof import('./primes.js')>(new URL('./primes.js', import.meta.url));

type Answer = [status: number, body: object];

/** `POST /tasks?below=N` submits, `GET /tasks/ID` polls, and `DELETE /tasks/ID` cancels. */
export function createService(tracker: TaskTracker): Server {
  function report(id: string): object {
    const { status, isFinal, output, error } = tracker.status(id);
    return { id, status, isFinal, output, error: (error as Error | undefined)?.message };
  }

  function route(method: string | undefined, target: string): Answer {
    const [path, query] = target.split('?');
    if (method === 'POST' && path === '/tasks') {
      const below = Number(new URLSearchParams(query).get('below'));
      if (!Number.isSafeInteger(below) || below < 1) return [400, { error: 'below must be a whole number above 0' }];
      return [202, report(tracker.submit(primes.countPrimes(below), { timeoutMs: 60_000 }))];
    }
    const id = /^\/tasks\/(\w+)$/.exec(path)?.[1];
    if (id === undefined || (method !== 'GET' && method !== 'DELETE')) return [404, { error: 'No such route' }];
    if (method === 'DELETE') tracker.cancel(id);
    return [200, report(id)];
  }

  return createServer((request, response) => {
    let answer: Answer;
    try {
      answer = route(request.method, request.url ?? '/');
    } catch (error) {
      if (!(error instanceof TaskloomError)) throw error;
      answer = [error.code === 'ERR_NOT_FOUND' ? 404 : 503, { error: error.message }];
    }
    response.writeHead(answer[0], { 'content-type': 'application/json' }).end(JSON.stringify(answer[1]));
  });
}
