import { TaskEnvironment } from 'taskloom/testing';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

let environment: TaskEnvironment | undefined;

afterEach(async () => {
  await environment?.dispose();
  environment = undefined;
});

/** Starts virtual time for one test. What reaches `onError` is kept in `errors`. */
export function virtualTime(now = '2027-01-01T00:00:00Z') {
  const errors: any[] = [];
  environment = new TaskEnvironment({ now: new Date(now), pool: { onError: (error) => void errors.push(error) } });
  const startMs = environment.now();
  const time = environment;
  return { time, errors, elapsed: () => time.now() - startMs };
}

/** A promise that the test opens. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
