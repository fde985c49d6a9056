// All that knows BullMQ's private keys and fields on Redis. Its public back end adds, claims and finishes one job a
// call, logs each result a second time, and cannot move a key's line in the same step. So these scripts make those
// moves, in the shapes that its lock renewal, its recovery of stalled jobs and its pause expect.
//
// Beside BullMQ's keys under `taskloom:<queue>#tasks:` are ours:
//
//   index:<shelf>   sorted set of ids in the order of their bytes. An active job stays under 'waiting'
//   line:<line>     sorted set of a line's unfinished jobs. All but its head are `parked`, in none of BullMQ's lists
//   key:<line>      sorted set of all the ids that have this line, in the order of their bytes
//   debounce        hash from a debounce key to the id that has it
//   starts          list of the times of the latest starts, under a rate limit
//   heads:<n>       set of the lines of partition n that have a head, and
//   held:<n>        set of those that wait for one, both only in a queue that 0.1 or 0.2 made
//
// A job's hash has more fields too: `serial`, `line`, `parked`, `debounce`, `report` (its progress) and `ending`.
import { LOOKAHEAD, MAX_PROMOTED } from '../claims.js';
import { STAND_IN_TOKEN, STEP_JOBS, UPGRADE_NOTICE } from '../earlier-lanes.js';
import { LAYOUT, LIMITS, TASKS } from '../engine.js';
import { CANCEL_MARK } from '../jobs.js';
import { PARTITION_SUFFIX, PREFIX_LENGTH } from '../lines.js';

export const PREFIX = 'taskloom';

/** What every script knows. Its first three arguments are the queue, the time and the count of earlier partitions. */
export const PRELUDE = `
  local call, MARK, BAND = redis.call, '${JSON.stringify(CANCEL_MARK)}', 0x100000000
  local lanes, now, partitions = '${PREFIX}:' .. ARGV[1] .. '#', tonumber(ARGV[2]), tonumber(ARGV[3])
  local base = lanes .. '${TASKS}:'
  local index, active, wait = base .. 'index:', base .. 'active', base .. 'wait'
  local prioritized, delayed = base .. 'prioritized', base .. 'delayed'
  local INDEXED = { 'delayed', 'waiting', 'completed', 'failed', 'timed-out', 'cancelled' }

  local read = 3
  local function arg() read = read + 1; return ARGV[read] end
  local function number() return tonumber(arg()) end
  local function optional() local text = arg(); return text ~= '' and text end
  local function more() return read < #ARGV end
  local function list() local items = {}; for i = 1, number() do items[i] = arg() end; return items end

  local function unfile(id) for _, shelf in ipairs(INDEXED) do call('ZREM', index .. shelf, id) end end

  local function file(id, shelf, from)
    if from then call('ZREM', index .. from, id) end
    call('ZADD', index .. shelf, 0, id)
  end

  local function nextSerial() return call('INCR', base .. 'pc') end
  local function enqueue(id, band, serial) call('ZADD', prioritized, band * BAND + serial % BAND, id) end

  -- A score is the time, with 12 bits below it that order the jobs of one millisecond.
  local function delay(id, dueAt)
    local least = dueAt * 0x1000
    local last = call('ZREVRANGEBYSCORE', delayed, least + 0xfff, least, 'WITHSCORES', 'LIMIT', 0, 1)[2]
    call('ZADD', delayed, last and math.min(last + 1, least + 0xfff) or least, id)
  end

  local function partitionLine(partition) return ('%0${PREFIX_LENGTH}d${PARTITION_SUFFIX}'):format(partition) end

  -- Whether a line that has no head may get one. "follows" says that it had one until now.
  local function mayLead(line, hasNext, follows)
    local partition = tonumber(line:sub(1, ${PREFIX_LENGTH})) % partitions
    local heads, shared = base .. 'heads:' .. partition, partitionLine(partition)
    call('SREM', heads, line)
    if not hasNext then return false end
    local mustWait
    if line == shared then mustWait = not follows and call('EXISTS', heads) == 1
    else mustWait = call('EXISTS', base .. 'line:' .. shared) == 1 end
    call('SADD', mustWait and base .. 'held:' .. partition or heads, line)
    return not mustWait
  end

  -- Gives a line a head, if it has none.
  local function advance(line, follows)
    local id = call('ZRANGE', base .. 'line:' .. line, 0, 0)[1]
    local job = id and call('HMGET', base .. id, 'priority', 'parked')
    if id and not job[1] then call('ZREM', base .. 'line:' .. line, id); return advance(line, follows) end
    if id and not job[2] then return end
    if partitions > 0 and not mayLead(line, id, follows) or not id then return end
    call('HDEL', base .. id, 'parked')
    enqueue(id, job[1], nextSerial())
  end

  -- To the back of its line, or without one, of its band.
  local function admit(id, band, line, serial)
    if not line then return enqueue(id, band, serial) end
    call('HSET', base .. id, 'parked', 1, 'serial', serial)
    call('ZADD', base .. 'line:' .. line, serial, id)
    advance(line)
  end

  local function leaveLine(id, line, wasHead)
    if line and call('ZREM', base .. 'line:' .. line, id) == 1 then advance(line, wasHead) end
  end

  -- Nothing for a job that is gone. Else its shelf, and 'finished', 'active' or 'waiting'.
  local function shelfOf(id)
    local job = call('HMGET', base .. id, 'name', 'progress', 'ending')
    if not job[1] then return end
    if job[3] then return job[3], 'finished' end
    local marked = job[2] == MARK and 'cancelled'
    if call('EXISTS', base .. id .. ':lock') == 1 then return marked or 'running', 'active' end
    return marked or call('ZSCORE', delayed, id) and 'delayed' or 'waiting', 'waiting'
  end

  -- Takes a job that no worker holds out of BullMQ's lists, its line and the index.
  local function detach(id, state)
    unfile(id)
    if state == 'finished' then return call('ZREM', base .. 'completed', id) + call('ZREM', base .. 'failed', id) end
    if call('HDEL', base .. id, 'parked') + call('ZREM', prioritized, id) + call('ZREM', delayed, id) == 0 then
      call('LREM', active, 1, id)
      call('LREM', wait, 1, id)
    end
    leaveLine(id, call('HGET', base .. id, 'line'))
  end

  local function finishCancelled(id)
    call('HSET', base .. id, 'finishedOn', now, 'ending', 'cancelled')
    call('ZADD', base .. 'completed', now, id)
    file(id, 'cancelled')
  end

  local function erase(id, state)
    detach(id, state)
    local job = call('HMGET', base .. id, 'line', 'debounce')
    if job[1] then call('ZREM', base .. 'key:' .. job[1], id) end
    if job[2] and call('HGET', base .. 'debounce', job[2]) == id then call('HDEL', base .. 'debounce', job[2]) end
    call('UNLINK', base .. id)
  end

  -- BullMQ's own tools can empty a queue, and know nothing of the index.
  local function dropStaleIndex()
    if call('EXISTS', prioritized, active, wait, delayed, base .. 'completed', base .. 'failed') > 0 then return end
    for _, shelf in ipairs(INDEXED) do
      local first = call('ZRANGE', index .. shelf, 0, 0)[1]
      if first and call('EXISTS', base .. first) == 0 then call('UNLINK', index .. shelf) end
    end
  end
`;

/**
 * A write that changes nothing. At `maxmemory`, Redis lets a script go on once it has written, and a full server can
 * only be emptied by running and sweeping its tasks. A demoted primary refuses it, rather than give stale answers.
 */
export const IDLE_WRITE = `call('DEL', base .. 'nothing')`;

// ---- Posters and operators ----

export const ADD = `
  dropStaleIndex()
  local holders = {}
  while more() do
    local id, name, data, band, line, dueAt, debounce = arg(), arg(), arg(), arg(), optional(), number(), optional()
    local holder = debounce and call('HGET', base .. 'debounce', debounce)
    local held = holder and call('HMGET', base .. holder, 'name', 'processedOn', 'ending')
    if held and held[1] and not held[2] and not held[3] then erase(holder, 'waiting'); id = holder end
    if call('EXISTS', base .. id) == 0 then
      local serial = nextSerial()
      call('HSET', base .. id, 'name', name, 'data', data, 'opts', '{}', 'timestamp', ARGV[2], 'priority', band,
        'serial', serial)
      if line then call('HSET', base .. id, 'line', line); call('ZADD', base .. 'key:' .. line, 0, id) end
      if debounce then call('HSET', base .. id, 'debounce', debounce); call('HSET', base .. 'debounce', debounce, id) end
      if dueAt then delay(id, dueAt) else admit(id, band, line, serial) end
      file(id, dueAt and 'delayed' or 'waiting')
    end
    if debounce then holders[#holders + 1] = id end
  end
  return holders`;

export const PEEK = `
  local records = {}
  while more() do
    local key = base .. arg()
    local job = call('HMGET', key, 'name', 'ending', 'progress', 'returnvalue', 'failedReason')
    records[#records + 1] = job[1] and {
      job[2] and 'finished' or call('EXISTS', key .. ':lock') == 1 and 'active' or 'waiting',
      job[3] == MARK and 1 or 0,
      job[2] and (job[4] or job[5]) or '',
    } or {}
  end
  return records`;

export const CANCEL = `
  local id = arg()
  local shelf, state = shelfOf(id)
  if not shelf or shelf == 'cancelled' or state == 'finished' then return 0 end
  call('HSET', base .. id, 'progress', MARK)
  if state == 'waiting' then detach(id, state); finishCancelled(id) end
  return 1`;

export const RETRY = `
  local id = arg()
  local shelf, state = shelfOf(id)
  if state == 'active' or (shelf ~= 'failed' and shelf ~= 'timed-out' and shelf ~= 'cancelled') then return 0 end
  detach(id, state)
  call('HDEL', base .. id, 'finishedOn', 'processedOn', 'returnvalue', 'failedReason', 'progress', 'atm', 'stc', 'defa',
    'report', 'ending')
  local job = call('HMGET', base .. id, 'priority', 'line')
  admit(id, job[1], job[2], nextSerial())
  file(id, 'waiting')
  return 1`;

export const RESCHEDULE = `
  local id, dueAt = arg(), number()
  if call('ZREM', delayed, id) == 0 then return 0 end
  delay(id, dueAt)
  return 1`;

export const REMOVE = `
  local isWanted, removed = {}, 0
  for _, shelf in ipairs(list()) do isWanted[shelf] = true end
  while more() do
    local id = arg()
    local shelf, state = shelfOf(id)
    if isWanted[shelf] and state ~= 'active' then erase(id, state); removed = removed + 1 end
  end
  return removed`;

// ---- Workers ----

export const CLAIM = `
  local token, lockMs, room, skippedStalls, skippedNames = arg(), arg(), number(), number(), {}
  local skips = skippedStalls ~= nil
  for _, name in ipairs(list()) do skippedNames[name], skips = true, true end

  for _, id in ipairs(call('ZRANGEBYSCORE', delayed, 0, (now + 1) * 0x1000 - 1, 'LIMIT', 0, ${MAX_PROMOTED})) do
    call('ZREM', delayed, id)
    local job = call('HMGET', base .. id, 'priority', 'line')
    -- One that has waited out a backoff is the head of its line already.
    local isHead = job[2] and call('ZSCORE', base .. 'line:' .. job[2], id)
    if job[1] then admit(id, job[1], not isHead and job[2], nextSerial()); file(id, 'waiting', 'delayed') end
  end
  local nextDue = call('ZRANGE', delayed, 0, 0, 'WITHSCORES')[2]
  local waitMs = nextDue and math.max(0, math.floor(nextDue / 0x1000) - now) or math.huge

  local meta = call('HMGET', base .. 'meta', 'paused', '${LIMITS}')
  if meta[1] then return { {}, -1, 0, 'pause' } end
  local limits = cjson.decode(meta[2] or '{}')
  local rate, starts, clock = limits.rateLimit, base .. 'starts', nil
  if limits.maxConcurrency then room = math.min(room, limits.maxConcurrency - call('LLEN', active)) end
  if rate then
    local time = call('TIME')
    clock = time[1] * 1000 + math.floor(time[2] / 1000)
    call('LTRIM', starts, 0, rate.count - 1)
    for _ = 1, room do
      local oldest = call('LINDEX', starts, -1)
      if not oldest or oldest + rate.perMs >= clock then break end
      call('RPOP', starts)
    end
    room = math.min(room, rate.count - call('LLEN', starts))
  end

  local jobs = {}
  local function isSkipped(id)
    if not skips then return false end
    local job = call('HMGET', base .. id, 'name', 'stc')
    return skippedNames[job[1]] or (skippedStalls and (tonumber(job[2]) or 0) >= skippedStalls)
  end

  local function lock(id, position)
    local key = base .. id
    local job = call('HMGET', key, 'data', 'progress', 'timestamp', 'atm', 'stc', 'priority', 'line')
    if not job[1] then return end
    call('LPUSH', active, id)
    call('SET', key .. ':lock', token, 'PX', lockMs)
    call('HSET', key, 'processedOn', ARGV[2])
    if rate then call('LPUSH', starts, clock) end
    jobs[#jobs + 1] = { id, job[1], job[2] == MARK and 1 or 0, job[3], job[4] or 0, job[5] or 0, job[6], job[7], position }
  end

  -- BullMQ puts stalled jobs in a list, which is served first, from its right end.
  local stalled = room > 0 and call('LRANGE', wait, skips and -${LOOKAHEAD} or -room, -1) or {}
  for i = #stalled, 1, -1 do
    if #jobs < room and not isSkipped(stalled[i]) then call('LREM', wait, -1, stalled[i]); lock(stalled[i], '') end
  end
  while more() and #jobs < room do
    local band, count = number(), number()
    local last = math.min(room, #jobs + count)
    local scored = call('ZRANGEBYSCORE', prioritized, band * BAND, (band + 1) * BAND - 1, 'WITHSCORES',
      'LIMIT', 0, skips and ${LOOKAHEAD} or last - #jobs)
    for i = 1, #scored, 2 do
      if #jobs == last then break end
      if not isSkipped(scored[i]) then call('ZREM', prioritized, scored[i]); lock(scored[i], scored[i + 1]) end
    end
  end

  local heldBackBy = ''
  if limits.maxConcurrency and call('LLEN', active) >= limits.maxConcurrency then heldBackBy = 'concurrency'
  elseif rate and call('LLEN', starts) >= rate.count then
    heldBackBy = 'rate'
    waitMs = math.min(waitMs, math.max(0, call('LINDEX', starts, -1) + rate.perMs + 1 - clock))
  end
  if rate and #jobs > 0 then call('PEXPIRE', starts, math.ceil(rate.perMs) + 1) end
  return { jobs, waitMs < math.huge and math.ceil(waitMs) or -1, limits.maxConcurrency and 1 or 0, heldBackBy }`;

export const SETTLE = `
  local function settle(id, key, kind, text, detail, attempts)
    if kind == 'excuse' then return call('HINCRBY', key, 'stc', -1) end
    call('DEL', key .. ':lock')
    call('LREM', active, -1, id)
    local job = call('HMGET', key, 'progress', 'line')
    local isCancelled = job[1] == MARK
    if kind == 'retry' then call('HSET', key, 'failedReason', text, 'stc', 0, 'atm', attempts) end
    if kind == 'finish' or kind == 'set-aside' then
      local ending = isCancelled and 'cancelled' or detail
      call('HINCRBY', key, 'atm', 1)
      call('HSET', key, kind == 'finish' and 'returnvalue' or 'failedReason', text, 'finishedOn', ARGV[2], 'ending', ending)
      call('ZADD', base .. (kind == 'finish' and 'completed' or 'failed'), ARGV[2], id)
      file(id, ending, 'waiting')
      leaveLine(id, job[2], true)
    elseif isCancelled then
      unfile(id)
      finishCancelled(id)
      leaveLine(id, job[2], true)
    elseif kind == 'retry' then
      delay(id, now + detail)
      file(id, 'delayed', 'waiting')
    else
      if text ~= '' then call('HSET', key, 'name', text) end
      if detail == '' then call('RPUSH', wait, id) else call('ZADD', prioritized, detail, id) end
    end
  end

  local refused, at = {}, 0
  while more() do
    local id, token, report, kind, text, detail, attempts = arg(), arg(), arg(), arg(), arg(), arg(), arg()
    local key = base .. id
    if call('GET', key .. ':lock') == token and call('EXISTS', key) == 1 then
      if report ~= '' then call('HSET', key, 'report', report) end
      if kind ~= '' then settle(id, key, kind, text, detail, attempts) end
    else
      refused[#refused + 1] = at
    end
    at = at + 1
  end
  return refused`;

export const SWEEP = `
  local before, limit = arg(), number()
  local ids = call('ZRANGEBYSCORE', base .. 'completed', 0, before, 'LIMIT', 0, limit)
  for _, id in ipairs(ids) do erase(id, 'finished') end
  call('UNLINK', base .. 'events')
  return #ids`;

// ---- On a full server, which refuses BullMQ's own scripts for the same ----

export const RENEW_LOCKS = `
  local lockMs, lost = arg(), {}
  while more() do
    local id, token = arg(), arg()
    if call('GET', base .. id .. ':lock') == token then call('PEXPIRE', base .. id .. ':lock', lockMs)
    else lost[#lost + 1] = id end
  end
  return lost`;

export const RECOVER_STALLED = `
  local stalled = {}
  for _, id in ipairs(call('LRANGE', active, 0, -1)) do
    if call('EXISTS', base .. id .. ':lock') == 0 then
      call('LREM', active, 1, id)
      call('HINCRBY', base .. id, 'stc', 1)
      call('RPUSH', wait, id)
      stalled[#stalled + 1] = id
    end
  end
  return stalled`;

export const WRITE_SETTINGS = `
  local meta = lanes .. arg() .. ':meta'
  while more() do
    local field, value = arg(), optional()
    if value then call('HSET', meta, field, value) else call('HDEL', meta, field) end
  end`;

// ---- Counts and pages. The index does not follow the few jobs that are active, so each of those is looked at ----

export const COUNTS = `
  dropStaleIndex()
  local counts = { running = 0 }
  for _, shelf in ipairs(INDEXED) do counts[shelf] = call('ZCARD', index .. shelf) end
  for _, id in ipairs(call('LRANGE', active, 0, -1)) do
    local shelf = shelfOf(id)
    if shelf then counts.waiting = counts.waiting - 1; counts[shelf] = counts[shelf] + 1 end
  end
  return cjson.encode(counts)`;

export const PAGE = `
  local shelves, count, after, skip = list(), number(), arg(), number()
  local isWanted, isActive, ids, actives = {}, {}, {}, call('LRANGE', active, 0, -1)
  for _, shelf in ipairs(shelves) do isWanted[shelf] = true end
  for _, id in ipairs(actives) do
    isActive[id] = true
    if isWanted[shelfOf(id)] and (skip or 0) == 0 then ids[#ids + 1] = id end
  end
  for _, shelf in ipairs(shelves) do
    local found = skip and call('ZREVRANGE', index .. shelf, skip, skip + count + #actives - 1)
      or call('ZRANGEBYLEX', index .. shelf, '(' .. after, '+', 'LIMIT', 0, count + #actives)
    for _, id in ipairs(found) do
      if not isActive[id] then ids[#ids + 1] = id end
    end
  end
  return ids`;

export const PAGE_OF_LINE = `
  local isWanted, ids = {}, {}
  for _, shelf in ipairs(list()) do isWanted[shelf] = true end
  local count, after, line = number(), arg(), arg()
  local near = call('ZRANGEBYLEX', base .. 'key:' .. line, '(' .. after, '+', 'LIMIT', 0, ${LOOKAHEAD})
  for _, id in ipairs(near) do
    if isWanted[shelfOf(id)] then ids[#ids + 1] = id end
    if #ids == count then return { ids, id } end
  end
  return { ids, near[${LOOKAHEAD}] }`;

export const READ = `
  local withResults, rows = number() == 1, {}
  while more() do
    local id = arg()
    local key, shelf = base .. id, shelfOf(id)
    local job = call('HMGET', key, 'data', 'report', 'atm', 'stc', 'timestamp', 'processedOn', 'finishedOn', 'line', 'serial')
    local score = call('ZSCORE', delayed, id)
    job[10] = score and math.floor(score / 0x1000)
    job[11] = (withResults or shelf ~= 'completed') and (call('HGET', key, 'returnvalue') or call('HGET', key, 'failedReason'))
    job[12] = shelf or false
    rows[#rows + 1] = job
  end
  return rows`;

// ---- The layout, and the lanes of 0.1 and 0.2 ----

const LAYOUT_KEY = `lanes .. '${LAYOUT}:${LAYOUT}'`;

export const READ_LAYOUT = `return call('HGET', ${LAYOUT_KEY}, 'data')`;

// A poster of 0.1 never reads the layout again. But before it writes, it counts on a lane's `id`, which text prevents.
export const WRITE_LAYOUT = `
  local expected, layout, tags = optional(), arg(), list()
  if call('HGET', ${LAYOUT_KEY}, 'data') ~= expected then return end
  call('HSET', ${LAYOUT_KEY}, 'name', 'task', 'data', layout, 'opts', '{}', 'timestamp', ARGV[2])
  if #tags == 0 then return end
  if call('HEXISTS', lanes .. tags[1] .. ':meta', 'paused') == 1 then call('HSET', base .. 'meta', 'paused', 1) end
  for _, tag in ipairs(tags) do
    call('HSET', lanes .. tag .. ':meta', 'paused', 1)
    call('SET', lanes .. tag .. ':id', '${UPGRADE_NOTICE}')
  end
  for _, shelf in ipairs(INDEXED) do call('UNLINK', lanes .. 'index:' .. shelf) end
  call('UNLINK', lanes .. 'index:meta', lanes .. 'workers:meta')`;

export const TIDY_LANES = `
  local occupied = {}
  for _, tag in ipairs(list()) do
    local lane = lanes .. tag .. ':'
    local lists = call('EXISTS', lane .. 'active', lane .. 'wait', lane .. 'prioritized', lane .. 'delayed',
      lane .. 'completed', lane .. 'failed', lane .. 'stand-ins')
    if lists > 0 then occupied[#occupied + 1] = tag end
    call('UNLINK', lane .. 'events')
  end
  return occupied`;

const EARLIER_LANE = `
  local tag = arg()
  local lane = lanes .. tag .. ':'
  local standIns = lane .. 'stand-ins'
  local SOURCES = { { 'active', 'active' }, { 'wait', 'waiting' }, { 'prioritized', 'waiting' }, { 'delayed', 'delayed' },
    { 'completed', 'finished' }, { 'failed', 'finished' } }
  local function isList(source) return source == 'active' or source == 'wait' end

  local function takeOut(source, id)
    if isList(source) then call('LREM', lane .. source, -1, id) else call('ZREM', lane .. source, id) end
  end

  -- A list runs from its right end.
  local function nextIds()
    local reach = ${STEP_JOBS} + call('HLEN', standIns)
    for _, each in ipairs(SOURCES) do
      local source, ids = each[1], {}
      local found = isList(source) and call('LRANGE', lane .. source, -reach, -1) or call('ZRANGE', lane .. source, 0, reach - 1)
      for i = 1, #found do
        local id = found[isList(source) and #found + 1 - i or i]
        if call('HEXISTS', standIns, id) == 0 then ids[#ids + 1] = id end
      end
      if #ids > 0 then return ids, source, each[2] end
    end
    return {}
  end

  local function withData(ids)
    local jobs, bytes = {}, 0
    for _, id in ipairs(ids) do
      local data = tonumber(tag) and call('HGET', lane .. id, 'data') or ''
      jobs[#jobs + 1], bytes = { id, data }, bytes + #data
      if bytes > 16000000 then break end
    end
    return jobs
  end`;

export const READ_BACKWARDS = `${EARLIER_LANE}
  local from = number()
  return withData(call('LRANGE', lane .. 'wait', from, from + ${STEP_JOBS} - 1))`;

export const READ_NEXT = `${EARLIER_LANE}
  local ids, _, section = nextIds()
  return { withData(ids), section }`;

export const MOVE = `${EARLIER_LANE}
  local expected, moves = arg(), {}
  local ids, source, section = nextIds()
  if section ~= expected then return end
  while more() do
    moves[#moves + 1] = { arg(), optional(), number() }
    if moves[#moves][1] ~= ids[#moves] then return end
  end

  -- 0.1 says how a task ended only at the start of its outcome.
  local function endingOf(key)
    local outcome = call('HGET', key, 'returnvalue')
    local status = not outcome and 'failed' or outcome:sub(1, 100):match('},\\\\"([%a-]+)\\\\"')
    return (status == 'failed' or status == 'timed-out' or status == 'cancelled') and status or 'completed'
  end

  local function move(from, line, band)
    local job = call('HMGET', lane .. from, 'priority', 'progress', 'ending', 'name')
    local score = not isList(source) and call('ZSCORE', lane .. source, from)
    if section ~= 'active' or not job[4] then takeOut(source, from) end
    if not job[4] then return end
    local id = call('EXISTS', base .. from) == 1 and from .. '%20' .. tag or from
    local key, serial, rank = base .. id, nextSerial(), tonumber(job[1]) or 0
    if section == 'active' then call('HSET', key, unpack(call('HGETALL', lane .. from)))
    else call('RENAME', lane .. from, key) end
    band = band or 2 * (rank > 0 and rank or 2) - 1
    call('HSET', key, 'priority', band, 'serial', serial)
    call('HDEL', key, 'restsUntil')
    if line then call('HSET', key, 'line', line); call('ZADD', base .. 'key:' .. line, 0, id) end

    if section == 'active' then
      call('HSET', standIns, from, id)
      call('SET', key .. ':lock', '${STAND_IN_TOKEN}')
      call('LPUSH', active, id)
      if line then call('ZADD', base .. 'line:' .. line, serial, id); call('SADD', base .. 'heads:' .. tag, line) end
      file(id, 'waiting')
    elseif section == 'finished' then
      local ending = job[2] == MARK and 'cancelled' or job[3] or endingOf(key)
      call('HSET', key, 'ending', ending)
      call('ZADD', base .. source, score, id)
      file(id, ending)
    elseif job[2] == MARK then finishCancelled(id)
    elseif section == 'delayed' then call('ZADD', delayed, score, id); file(id, 'delayed')
    else admit(id, band, line, serial); file(id, 'waiting') end
  end
  for _, each in ipairs(moves) do move(each[1], each[2], each[3]) end`;

// 0.2 leaves a keyed job active through a backoff, locked by the token "resting".
export const READ_ORIGINALS = `${EARLIER_LANE}
  local entries, originals = call('HGETALL', standIns), {}
  for i = 1, #entries, 2 do
    local id = entries[i]
    local job = call('HMGET', lane .. id, 'finishedOn', 'progress', 'atm', 'restsUntil', 'returnvalue', 'failedReason')
    local lock, score = call('GET', lane .. id .. ':lock'), call('ZSCORE', lane .. 'delayed', id)
    originals[#originals + 1] = { id, entries[i + 1], lock and lock ~= 'resting' and 1 or 0, job[1] and 1 or 0,
      job[2] == MARK and 1 or 0, job[3], score and math.floor(score / 0x1000) or job[4], job[5] or job[6] }
  end
  return originals`;

export const DROP_ORIGINAL = `${EARLIER_LANE}
  local id = arg()
  for _, each in ipairs(SOURCES) do takeOut(each[1], id) end
  call('UNLINK', lane .. id, lane .. id .. ':lock')
  call('HDEL', standIns, id)`;

export const RELEASE_LINES = `
  local count = 0
  for partition = 0, partitions - 1 do
    local held, shared = base .. 'held:' .. partition, partitionLine(partition)
    if call('SREM', held, shared) == 1 then advance(shared); count = count + 1 end
    if call('EXISTS', base .. 'line:' .. shared) == 0 then
      for _, line in ipairs(call('SPOP', held, 10 * ${STEP_JOBS})) do advance(line); count = count + 1 end
    end
  end
  return count`;
