import { Claim } from './claim.js';
import { HeldClaims } from './held-claims.js';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

/** A keyed and an unkeyed claim under a lock of 1 s, whose renewals get `answer`. */
function hold(answer: Promise<string[]>) {
  const report = jest.fn();
  const claims = new HeldClaims({ tryOnce: () => answer } as any, 1000, report);
  const [keyed, plain] = [true, false].map(
    (isKeyed) => new Claim({ jobId: `task-${isKeyed}` } as any, 'token', isKeyed, performance.now()),
  );
  for (const claim of [keyed, plain]) claims.add(claim);
  return { claims, keyed, plain, report };
}

test('a keyed task is aborted by the time its lock lapses, even while a renewal hangs', () => {
  const { claims, keyed, plain } = hold(new Promise(() => {}));
  jest.advanceTimersByTime(900);
  void claims.renewLocks();
  expect(keyed.interruption).toBeUndefined();
  jest.advanceTimersByTime(100);
  expect([keyed.interruption, plain.interruption]).toEqual(['abandoned', undefined]);
});

test('a renewal puts that off, and the end of the claim calls it off', async () => {
  const { claims, keyed, report } = hold(Promise.resolve([]));
  jest.advanceTimersByTime(500);
  await claims.renewLocks();
  jest.advanceTimersByTime(900);
  claims.delete(keyed);
  jest.advanceTimersByTime(5000);
  expect([keyed.interruption, report.mock.calls]).toEqual([undefined, []]);
});
