import type { Redis } from 'ioredis';
import { CANCEL_MARK, RESTING, type Lane } from '../jobs.js';

export const PREFIX = 'taskloom';

/**
 * A write that changes nothing. At `maxmemory`, Redis lets a script go on once it has written, and a full server can
 * only be emptied by running and sweeping its tasks. A demoted primary refuses it, rather than give stale answers.
 */
const idleWrite = (key: string): string => `redis.call('DEL', ${key} .. ':nothing')\n`;

/**
 * What every script knows: BullMQ's keys for a lane and its hash for a job, and the index that is kept beside them.
 *
 * The index is a sorted set for each shelf but 'running', `<queue>#index:<shelf>`, of "<job id> <lane's tag>" in the
 * order of their bytes. An active job stays under 'waiting'. It holds nothing that cannot be read from the jobs.
 *
 * Three fields are added to a job's hash: `report` (its progress), `restsUntil` and `ending`.
 */
const PRELUDE = `
  local call, MARK, RESTING = redis.call, '${JSON.stringify(CANCEL_MARK)}', '${RESTING}'
  local INDEXED = { 'delayed', 'waiting', 'completed', 'failed', 'timed-out', 'cancelled' }
  local queue, now = ARGV[1], tonumber(ARGV[2])
  local index = '${PREFIX}:' .. queue .. '#index:'

  local read = 2
  local function arg() read = read + 1; return ARGV[read] end
  local function number() return tonumber(arg()) end
  local function more() return read < #ARGV end
  local function list() local items = {}; for i = 1, number() do items[i] = arg() end; return items end

  local function keyOf(tag, name) return '${PREFIX}:' .. queue .. '#' .. tag .. ':' .. name end
  local function isKeyed(tag) return tonumber(tag) ~= nil end

  local function unfile(tag, id, except)
    for _, shelf in ipairs(INDEXED) do
      if shelf ~= except then call('ZREM', index .. shelf, id .. ' ' .. tag) end
    end
  end

  local function file(tag, id, shelf, from)
    if from then call('ZREM', index .. from, id .. ' ' .. tag) end
    call('ZADD', index .. shelf, 0, id .. ' ' .. tag)
  end

  local function enqueue(tag, id, priority)
    if priority == 0 then return call('LPUSH', keyOf(tag, 'wait'), id) end
    call('ZADD', keyOf(tag, 'prioritized'), priority * 0x100000000 + call('INCR', keyOf(tag, 'pc')) % 0x100000000, id)
  end

  -- A score is the time, with 12 bits below it that order the jobs of one millisecond.
  local function delay(tag, id, dueAt)
    local key, least = keyOf(tag, 'delayed'), dueAt * 0x1000
    local last = call('ZREVRANGEBYSCORE', key, least + 0xfff, least, 'WITHSCORES', 'LIMIT', 0, 1)[2]
    call('ZADD', key, last and math.min(last + 1, least + 0xfff) or least, id)
  end

  -- Whether a worker holds the job, and if it rests, until when.
  local function holdOf(key)
    local lock = call('GET', key .. ':lock')
    if lock and lock ~= RESTING then return true end
    return false, tonumber((call('HGET', key, 'restsUntil')))
  end

  local bytesRead = 0

  -- The first release says how a task ended only at the start of its outcome.
  local function readEnding(key)
    local outcome = call('HGET', key, 'returnvalue')
    bytesRead = bytesRead + #(outcome or '')
    local status = not outcome and 'failed' or outcome:sub(1, 100):match('},\\\\"([%a-]+)\\\\"')
    local ending = (status == 'failed' or status == 'timed-out' or status == 'cancelled') and status or 'completed'
    call('HSET', key, 'ending', ending)
    return ending
  end

  -- Nothing for a job that is gone. Else its shelf, and 'finished', 'active' or 'waiting'.
  local function shelfOf(tag, id)
    local key = keyOf(tag, id)
    local job = call('HMGET', key, 'name', 'finishedOn', 'progress', 'ending')
    if not job[1] then return end
    local marked = job[3] == MARK and 'cancelled'
    if job[2] then return marked or job[4] or readEnding(key), 'finished' end
    local isHeld, restsUntil = holdOf(key)
    if isHeld then return marked or 'running', 'active' end
    return marked or (restsUntil or call('ZSCORE', keyOf(tag, 'delayed'), id)) and 'delayed' or 'waiting', 'waiting'
  end

  -- Takes a job that is neither finished nor held out of its line. The long list is searched last.
  local function detach(tag, id)
    call('DEL', keyOf(tag, id) .. ':lock')
    return call('ZREM', keyOf(tag, 'prioritized'), id) == 1 or call('ZREM', keyOf(tag, 'delayed'), id) == 1
      or call('LREM', keyOf(tag, 'active'), 1, id) == 1 or call('LREM', keyOf(tag, 'wait'), 1, id)
  end

  local function finishCancelled(tag, id)
    call('HSET', keyOf(tag, id), 'finishedOn', now, 'ending', 'cancelled')
    call('ZADD', keyOf(tag, 'completed'), now, id)
    unfile(tag, id)
    file(tag, id, 'cancelled')
  end

  local function erase(tag, id)
    call('UNLINK', keyOf(tag, id))
    unfile(tag, id)
  end
`;

export type Argument = string | number;

/** Runs a script on the queue that `lane` belongs to. */
export type Script<T> = (lane: Lane, args: Argument[]) => Promise<T>;

export type DefineScript = <T>(lua: string, options?: { needsRoom: boolean }) => Script<T>;

export function scriptsOn(client: Redis, explain: (error: unknown) => never): DefineScript {
  let count = 0;
  return <T>(lua: string, options?: { needsRoom: boolean }): Script<T> => {
    const name = `taskloom${count++}`;
    client.defineCommand(name, {
      numberOfKeys: 0,
      lua: PRELUDE + (options?.needsRoom ? '' : idleWrite('index')) + lua,
    });
    const command = (client as unknown as Record<string, (...args: unknown[]) => Promise<T>>)[name].bind(client);
    return (lane, args) => command(lane.name.split('#')[0], Date.now(), args).catch(explain);
  };
}

/** Call it before BullMQ is given the client: lets those of its scripts that a full server needs run there. */
export function admitWhenFull(client: Redis): void {
  const define = client.defineCommand.bind(client);
  client.defineCommand = (name, script) => {
    const isNeeded = /^(extendLocks|moveStalledJobsToWait|pause)\b/.test(name);
    define(name, isNeeded ? { ...script, lua: idleWrite('KEYS[1]') + script.lua } : script);
  };
}

export function tagOf(lane: Lane): string {
  return lane.name.slice(lane.name.indexOf('#') + 1);
}

/** For a script's `list()`. */
export function counted(items: readonly Argument[]): Argument[] {
  return [items.length, ...items];
}

export function byTag(lanes: readonly Lane[]): Map<string, Lane> {
  return new Map(lanes.map((lane) => [tagOf(lane), lane]));
}
