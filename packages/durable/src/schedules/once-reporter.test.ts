import { OnceReporter } from './once-reporter.js';

test('an error is news again only after its lifetime of passes without it', () => {
  const heard: string[] = [];
  const reporter = new OnceReporter((error) => heard.push((error as Error).message));
  for (const isTroubled of [true, true, true, false, true]) {
    reporter.beginPass();
    if (!isTroubled) continue;
    for (const message of ['outage', 'outage']) reporter.tell(new Error(message), 1);
    reporter.tell(new Error('refusal'), Infinity);
  }
  expect(heard).toEqual(['outage', 'refusal', 'outage']);
});
