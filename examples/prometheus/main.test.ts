import { runExample } from '../../test/support/run-example.js';

test('a scrape over HTTP shows what the pool has done', async () => {
  const [heading, ...lines] = await runExample('prometheus/main.ts');
  const labels =
    'taskloom_pool="shop",taskloom_runner="reports",taskloom_priority="best-effort",taskloom_category="math"';

  expect(heading).toMatch(/^GET http:\/\/127\.0\.0\.1:\d+\/metrics/);
  expect(lines).toEqual(
    expect.arrayContaining([
      `taskloom_tasks_ended_total{${labels},taskloom_status="completed"} 3`,
      `taskloom_tasks_ended_total{${labels},taskloom_status="failed"} 1`,
      `taskloom_task_wait_duration_count{${labels}} 4`,
      `taskloom_task_run_duration_count{${labels}} 4`,
      `taskloom_tasks_queued{${labels}} 0`,
      expect.stringMatching(/^taskloom_threads\{taskloom_pool="shop"\} [1-9]/),
    ]),
  );
});
