// Today's scripts file each job as they move it. This mends the index after anything else has moved jobs: a process
// of the first release, BullMQ's own tools, or a hand.
import type { Catalog } from '../catalog.js';
import type { Shelf } from '../jobs.js';
import { counted, tagOf, type DefineScript } from './scripts.js';

/** Jobs a step, which keeps the server for about ten milliseconds. */
const STEP_JOBS = 1000;
const STEP_BYTES = 16_000_000;
/** A job's end is dated by its worker, some time before the store hears of it. */
const LATENESS_MS = 60_000;

// BullMQ's scripts log what they do, and today's do not. So the log tells of others, and can then go, results and all.
const SURVEY = `
  local meta, sums = index .. 'meta', { 0, 0, 0 }
  local function size(command, tag, name) return call(command, keyOf(tag, name)) end
  for _, tag in ipairs(list()) do
    local events = call('XRANGE', keyOf(tag, 'events'), '-', '+', 'COUNT', 4)
    local isForeign = #events == 4
    for _, event in ipairs(events) do
      local name = event[2][2]
      if name ~= 'paused' and name ~= 'resumed' and name ~= 'waiting' and name ~= 'stalled' then isForeign = true end
    end
    if isForeign then call('HINCRBY', meta, 'changes', 1) end
    if #events > 0 then call('UNLINK', keyOf(tag, 'events')) end
    sums[1] = sums[1] + size('ZCARD', tag, 'completed') + size('ZCARD', tag, 'failed')
    sums[2] = sums[2] + size('LLEN', tag, 'wait') + size('ZCARD', tag, 'prioritized') + size('LLEN', tag, 'active')
    sums[3] = sums[3] + size('ZCARD', tag, 'delayed')
  end
  local function filed(shelf) return call('ZCARD', index .. shelf) end
  local state = call('HMGET', meta, 'changes', 'changesFiled', 'filedAt')
  return cjson.encode({
    changes = tonumber(state[1]) or 0, changesFiled = tonumber(state[2]) or 0, filedAt = tonumber(state[3]) or 0,
    unfinished = sums[2] + sums[3],
    finishedAddUp = sums[1] == filed('completed') + filed('failed') + filed('timed-out') + filed('cancelled'),
    unfinishedAddUp = sums[2] == filed('waiting') and sums[3] == filed('delayed'),
  })`;

const REFILE = `
  local function refile(tag, id)
    local shelf, state = shelfOf(tag, id)
    -- The first release marks a cancelled job, and leaves it in line.
    if shelf == 'cancelled' and state == 'waiting' then detach(tag, id); finishCancelled(tag, id); return true end
    if shelf and state ~= 'finished' then shelf = call('ZSCORE', keyOf(tag, 'delayed'), id) and 'delayed' or 'waiting' end
    if not shelf or call('ZADD', index .. shelf, 0, id .. ' ' .. tag) == 1 then unfile(tag, id, shelf) end
    return false, shelf
  end`;

// From the newest job back, so that what is added meanwhile makes the walk repeat itself rather than skip.
const WALK = `${REFILE}
  local tag, name, from, since = arg(), arg(), number(), number()
  local key = keyOf(tag, name)
  local last = from + ${STEP_JOBS} - 1
  if since > 0 then last = math.min(last, call('ZCOUNT', key, since, '+inf') - 1) end
  if last < from then return -1 end
  local ids = call((name == 'wait' or name == 'active') and 'LRANGE' or 'ZREVRANGE', key, from, last)
  for _, id in ipairs(ids) do
    if not refile(tag, id) then from = from + 1 end
    if bytesRead > ${STEP_BYTES} then return from end
  end
  return #ids == ${STEP_JOBS} and from or -1`;

const PRUNE = `${REFILE}
  local shelf, after = arg(), arg()
  local entries = call('ZRANGEBYLEX', index .. shelf, '(' .. after, '+', 'LIMIT', 0, ${STEP_JOBS})
  for _, entry in ipairs(entries) do
    local id, tag = entry:match('^(.*) (.*)$')
    if select(2, refile(tag, id)) ~= shelf then call('ZREM', index .. shelf, entry) end
    if bytesRead > ${STEP_BYTES} then return entry end
  end
  return entries[${STEP_JOBS}] or ''`;

const NOTE_FILED = `call('HSET', index .. 'meta', 'changesFiled', arg(), 'filedAt', arg())`;

interface Survey {
  /** How often others were found to have been at work, and how often when the index last caught up. */
  changes: number;
  changesFiled: number;
  filedAt: number;
  unfinished: number;
  /** The index holds as many as the lanes do. */
  finishedAddUp: boolean;
  unfinishedAddUp: boolean;
}

const UNSUCCESSFUL: Shelf[] = ['failed', 'timed-out', 'cancelled'];

export function redisIndex(define: DefineScript): Required<Pick<Catalog, 'catchUp'>> {
  const surveyAll = define<string>(SURVEY);
  const walkSome = define<number>(WALK);
  const pruneSome = define<string>(PRUNE);
  const noteFiled = define<void>(NOTE_FILED);

  const catchUp: Catalog['catchUp'] = async (lanes, paged, step) => {
    const [main] = lanes;
    const survey = async (): Promise<Survey> =>
      JSON.parse(await step(() => surveyAll(main, counted(lanes.map(tagOf))))) as Survey;
    const walk = async (names: string[], since = 0): Promise<void> => {
      for (const lane of lanes) {
        const walkOne = async (name: string): Promise<void> => {
          for (let from = 0; from >= 0;) from = await step(() => walkSome(lane, [tagOf(lane), name, from, since]));
        };
        await Promise.all(names.map(walkOne));
      }
    };
    const prune = async (shelves: Shelf[]): Promise<void> => {
      for (const shelf of shelves) {
        let after = '';
        do after = await step(() => pruneSome(main, [shelf, after]));
        while (after !== '');
      }
    };

    const startedAt = Date.now();
    const { changes, changesFiled, filedAt, unfinished, finishedAddUp, unfinishedAddUp } = await survey();
    const hasChanged = changes !== changesFiled;
    // While others are at work the sums never hold for long, so only what counts depend on is kept up.
    if (hasChanged || !finishedAddUp) {
      await walk(['completed', 'failed'], hasChanged ? Math.max(0, filedAt - LATENESS_MS) : 0);
      if (!(await survey()).finishedAddUp) await prune(hasChanged ? UNSUCCESSFUL : [...UNSUCCESSFUL, 'completed']);
    }
    // A cancel by the first release leaves no trace but on its job, which a short line is searched for.
    const isShort = unfinished > 0 && unfinished <= STEP_JOBS;
    const isPaged = paged.includes('waiting') || paged.includes('delayed');
    const isStale = (hasChanged || !unfinishedAddUp) && (isPaged || filedAt === 0 || unfinished === 0);
    if (isShort || isStale) {
      await walk(['delayed', 'wait', 'prioritized', 'active']);
      if (!(await survey()).unfinishedAddUp) await prune(['delayed', 'waiting']);
    }
    await step(() => noteFiled(main, [changes, startedAt]));
  };
  return { catchUp };
}
