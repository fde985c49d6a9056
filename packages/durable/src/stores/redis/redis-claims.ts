import { KEPT_EVENTS, LOOKAHEAD, type Claimed, type Claims, type Settlement } from '../claims.js';
import { RESTING_MARGIN_MS } from '../jobs.js';
import { counted, tagOf, type Argument, type DefineScript } from './scripts.js';

const CLAIM = `
  local token, lockMs, skippedStalls, skippedNames = arg(), arg(), number(), {}
  local skips = skippedStalls ~= nil
  for _, name in ipairs(list()) do skippedNames[name], skips = true, true end

  local function promote(tag)
    local delayed = keyOf(tag, 'delayed')
    for _, id in ipairs(call('ZRANGEBYSCORE', delayed, 0, (now + 1) * 0x1000 - 1, 'LIMIT', 0, 1000)) do
      call('ZREM', delayed, id)
      enqueue(tag, id, tonumber((call('HGET', keyOf(tag, id), 'priority'))) or 0)
      file(tag, id, 'waiting', 'delayed')
    end
    local score = call('ZRANGE', delayed, 0, 0, 'WITHSCORES')[2]
    return score and math.floor(score / 0x1000) or math.huge
  end

  local function isSkipped(tag, id)
    if not skips then return false end
    local job = call('HMGET', keyOf(tag, id), 'name', 'stc')
    return skippedNames[job[1]] or (skippedStalls and (tonumber(job[2]) or 0) >= skippedStalls)
  end

  local function lock(jobs, tag, id, position)
    local key = keyOf(tag, id)
    local job = call('HMGET', key, 'data', 'progress', 'timestamp', 'atm', 'stc', 'restsUntil')
    if not job[1] then return call('LREM', keyOf(tag, 'active'), 1, id) end
    call('SET', key .. ':lock', token, 'PX', lockMs)
    call('HSET', key, 'processedOn', ARGV[2])
    if job[6] then call('HDEL', key, 'restsUntil') end
    jobs[#jobs + 1] = { id, job[1], job[2] == MARK and 1 or 0, job[3], job[4] or 0, job[5] or 0, position }
  end

  -- BullMQ serves the list, from its right end, before the jobs that have a priority.
  local function take(jobs, tag, count)
    local wait, prioritized, active = keyOf(tag, 'wait'), keyOf(tag, 'prioritized'), keyOf(tag, 'active')
    local reach = (skips and not isKeyed(tag)) and math.max(count, ${LOOKAHEAD}) or count
    local ids = call('LRANGE', wait, -reach, -1)
    for i = #ids, 1, -1 do
      if #jobs == count then return end
      if not isSkipped(tag, ids[i]) then
        call('LREM', wait, -1, ids[i])
        call('LPUSH', active, ids[i])
        lock(jobs, tag, ids[i], '')
      end
    end
    if #ids == reach then return end
    local scored = call('ZRANGE', prioritized, 0, reach - 1, 'WITHSCORES')
    for i = 1, #scored, 2 do
      if #jobs == count then return end
      if not isSkipped(tag, scored[i]) then
        call('ZREM', prioritized, scored[i])
        call('LPUSH', active, scored[i])
        lock(jobs, tag, scored[i], scored[i + 1])
      end
    end
  end

  local answers = {}
  while more() do
    local tag, count, jobs = arg(), number(), {}
    local dueAt = promote(tag)
    local active = isKeyed(tag) and call('LRANGE', keyOf(tag, 'active'), 0, 1) or {}
    if call('HEXISTS', keyOf(tag, 'meta'), 'paused') == 1 then
      dueAt = math.huge
    elseif #active == 0 then
      take(jobs, tag, isKeyed(tag) and 1 or count)
    else
      local id = active[1]
      local _, restsUntil = holdOf(keyOf(tag, id))
      if restsUntil and restsUntil > now and call('HGET', keyOf(tag, id), 'progress') ~= MARK then
        dueAt = restsUntil
      elseif restsUntil and #active == 1 and not isSkipped(tag, id) then
        lock(jobs, tag, id, '')
      end
    end
    answers[#answers + 1] = { jobs, (dueAt > now and dueAt < math.huge) and dueAt or 0 }
  end
  return answers`;

const SETTLE = `
  local function settle(tag, id, key, kind, text, detail)
    if kind == 'excuse' then return call('HINCRBY', key, 'stc', -1) end
    if kind == 'retry' then
      call('HINCRBY', key, 'atm', 1)
      call('HSET', key, 'failedReason', text, 'stc', 0)
      if isKeyed(tag) then
        call('HSET', key, 'restsUntil', now + detail)
        return call('SET', key .. ':lock', RESTING, 'PX', detail + ${RESTING_MARGIN_MS})
      end
    end
    call('DEL', key .. ':lock')
    call('LREM', keyOf(tag, 'active'), -1, id)
    if kind == 'hand-back' then
      if text ~= '' then call('HSET', key, 'name', text) end
      if detail == '' then return call('RPUSH', keyOf(tag, 'wait'), id) end
      return call('ZADD', keyOf(tag, 'prioritized'), detail, id)
    end
    local isCancelled = call('HGET', key, 'progress') == MARK
    if kind == 'retry' then
      if isCancelled then return finishCancelled(tag, id) end
      delay(tag, id, now + detail)
      return file(tag, id, 'delayed', 'waiting')
    end
    local ending = isCancelled and 'cancelled' or detail
    call('HINCRBY', key, 'atm', 1)
    call('HSET', key, kind == 'finish' and 'returnvalue' or 'failedReason', text, 'finishedOn', ARGV[2], 'ending', ending)
    call('ZADD', keyOf(tag, kind == 'finish' and 'completed' or 'failed'), ARGV[2], id)
    file(tag, id, ending, 'waiting')
  end

  local refused, at = {}, 0
  while more() do
    local tag, id, token, report, kind, text, detail = arg(), arg(), arg(), arg(), arg(), arg(), arg()
    local key = keyOf(tag, id)
    if call('GET', key .. ':lock') == token and call('EXISTS', key) == 1 then
      if report ~= '' then call('HSET', key, 'report', report) end
      if kind ~= '' then settle(tag, id, key, kind, text, detail) end
    else
      refused[#refused + 1] = at
    end
    at = at + 1
  end
  return refused`;

// BullMQ's log is emptied when the index catches up with it.
const SWEEP = `
  local tag, before, limit = arg(), arg(), number()
  local ids = call('ZRANGEBYSCORE', keyOf(tag, 'completed'), 0, before, 'LIMIT', 0, limit)
  for _, id in ipairs(ids) do
    call('ZREM', keyOf(tag, 'completed'), id)
    erase(tag, id)
  end
  return #ids`;

const KEEP_LIMITS = `
  for _, tag in ipairs(list()) do
    local meta = keyOf(tag, 'meta')
    if call('HGET', meta, 'opts.maxLenEvents') ~= '${KEPT_EVENTS}' then call('HSET', meta, 'opts.maxLenEvents', ${KEPT_EVENTS}) end
    if isKeyed(tag) and call('HGET', meta, 'concurrency') ~= '1' then call('HSET', meta, 'concurrency', 1) end
  end`;

const UPDATE_ENTRIES = `
  local meta = keyOf(arg(), 'meta')
  while more() do
    local field, value = arg(), arg()
    if value == '' then call('HDEL', meta, field) else call('HSET', meta, field, value) end
  end
  return call('HGETALL', meta)`;

type Digits = string | number;
type JobReply = [id: string, data: string, cancelled: number, at: Digits, made: Digits, stalls: Digits, place: string];

function verdictArguments({ job, verdict }: Settlement): [kind: string, text: string, detail: Argument] {
  switch (verdict?.kind) {
    case 'finish':
      return [verdict.kind, verdict.outcome, verdict.ending];
    case 'set-aside':
      return [verdict.kind, verdict.outcome, 'failed'];
    case 'retry':
      return [verdict.kind, verdict.outcome, verdict.afterMs];
    case 'hand-back':
      return [verdict.kind, verdict.name ?? '', job.position ?? ''];
    default:
      return [verdict?.kind ?? '', '', ''];
  }
}

export function redisClaims(define: DefineScript, lockMs: number): Omit<Claims, 'recoverStalled'> {
  const claim = define<[jobs: JobReply[], dueAt: number][]>(CLAIM);
  const settle = define<number[]>(SETTLE);
  const sweep = define<number>(SWEEP);
  const keepLimits = define<void>(KEEP_LIMITS);
  const updateEntries = define<string[]>(UPDATE_ENTRIES);

  return {
    async claim({ wanted, token, skippedNames, skippedStalls }) {
      const args = [token, lockMs, skippedStalls ?? '', ...counted(skippedNames)];
      for (const { lane, count } of wanted) args.push(tagOf(lane), count);
      const claimed: Claimed = { jobs: [], dueAt: new Map() };
      (await claim(wanted[0].lane, args)).forEach(([jobs, dueAt], at) => {
        const { lane } = wanted[at];
        if (dueAt > 0) claimed.dueAt.set(lane, dueAt);
        for (const [jobId, data, cancelled, postedAt, made, stalls, position] of jobs) {
          const counts = { postedAt: Number(postedAt), attemptsMade: Number(made), stalls: Number(stalls) };
          claimed.jobs.push({ lane, jobId, data, isCancelled: cancelled === 1, position, ...counts });
        }
      });
      return claimed;
    },

    async settle(settlements) {
      const args: Argument[] = [];
      for (const each of settlements) {
        args.push(tagOf(each.job.lane), each.job.jobId, each.token, each.progress ?? '', ...verdictArguments(each));
      }
      return (await settle(settlements[0].job.lane, args)).map((at) => settlements[at]);
    },

    sweep: async (lane, before, limit) => (await sweep(lane, [tagOf(lane), before, limit])) === limit,
    keepLimits: (lanes) => keepLimits(lanes[0], counted(lanes.map(tagOf))),

    async updateEntries(lane, changes) {
      const args = Object.entries(changes).flatMap(([field, value = '']) => [field, value]);
      const flat = await updateEntries(lane, [tagOf(lane), ...args]);
      return Object.fromEntries(flat.flatMap((field, at) => (at % 2 === 0 ? [[field, flat[at + 1]]] : [])));
    },
  };
}
