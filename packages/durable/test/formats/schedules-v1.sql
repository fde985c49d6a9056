-- Version 1 of the schedule tables, with a run whose process has died. Never edit this: add a file for a new version.
CREATE TABLE taskloom_migrations (version integer PRIMARY KEY);
INSERT INTO taskloom_migrations VALUES (1);
CREATE TABLE taskloom_schedules (
  name text COLLATE "C" PRIMARY KEY, revision text NOT NULL, task text NOT NULL, timing jsonb NOT NULL,
  overlap text NOT NULL, paused boolean NOT NULL, next_run_ms bigint, requested integer NOT NULL,
  waiting integer NOT NULL, run jsonb, last_run jsonb
);
CREATE INDEX taskloom_schedules_due ON taskloom_schedules (next_run_ms) WHERE NOT paused;
CREATE INDEX taskloom_schedules_busy ON taskloom_schedules (name) WHERE requested > 0 OR waiting > 0 OR run IS NOT NULL;
INSERT INTO taskloom_schedules
SELECT name, 'revision',
  '{"version":1,"body":"[{\"module\":1,\"export\":2,\"args\":3},\"work\",\"echo\",[4],[\"Date\",\"1970-01-01T00:00:00.005Z\"]]"}',
  timing::jsonb, overlap, paused, next_run_ms, requested, 0, run::jsonb, last_run::jsonb
FROM (VALUES
  ('cron', '{"cron":"30 2 * * *","timeZone":"America/New_York"}', 'queue', true, 1700033400000, 0, NULL, NULL),
  ('interval', '{"everyMs":3600000,"originMs":1699996400000}', 'skip', false, 1700003600000, 0,
    '{"id":"schedule-1","startedMs":1700000000000,"leaseEndMs":1700000030000}', NULL),
  ('once', '{"atMs":1700000000000}', 'replace', false, NULL, 1, NULL, '{"startedMs":1700000000000,"status":"failed"}')
) AS sample (name, timing, overlap, paused, next_run_ms, requested, run, last_run);
