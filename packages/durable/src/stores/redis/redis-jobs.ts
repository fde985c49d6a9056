import type { JobRecord, Jobs, Place } from '../jobs.js';
import { byTag, counted, tagOf, type Argument, type DefineScript } from './scripts.js';

// BullMQ's own script knows an id within one lane, and a repeat of a post may come with another key.
const ADD = `
  local layoutKey, layout, tags, homes = keyOf(arg(), arg()), arg(), list(), {}
  if layout ~= '' and call('HGET', layoutKey, 'data') ~= layout then return false end
  while more() do
    local tag, id, name, data, priority, delayMs, mayExist = arg(), arg(), arg(), arg(), number(), number(), number() == 1
    local home = call('EXISTS', keyOf(tag, id)) == 1 and tag
    for i = 1, mayExist and #tags or 0 do
      if not home and call('EXISTS', keyOf(tags[i], id)) == 1 then home = tags[i] end
    end
    if not home then
      call('HSET', keyOf(tag, id), 'name', name, 'data', data, 'opts', '{}', 'timestamp', ARGV[2],
        'delay', delayMs, 'priority', priority)
      if delayMs > 0 then delay(tag, id, now + delayMs) else enqueue(tag, id, priority) end
      if isKeyed(tag) then call('HSET', keyOf(tag, 'meta'), 'concurrency', 1) end
      if mayExist then unfile(tag, id) end
      if tag ~= 'layout' then file(tag, id, delayMs > 0 and 'delayed' or 'waiting') end
    end
    homes[#homes + 1] = home or tag
  end
  return homes`;

const PEEK = `
  local records = {}
  while more() do
    local key = keyOf(arg(), arg())
    local job = call('HMGET', key, 'name', 'finishedOn', 'progress', 'returnvalue', 'failedReason')
    records[#records + 1] = job[1] and {
      job[2] and 'finished' or holdOf(key) and 'active' or 'waiting',
      job[3] == MARK and 1 or 0,
      job[2] and (job[4] or job[5]) or '',
    } or {}
  end
  return records`;

const CANCEL = `
  local tag, id = arg(), arg()
  local shelf, state = shelfOf(tag, id)
  if not shelf or shelf == 'cancelled' or state == 'finished' then return 0 end
  call('HSET', keyOf(tag, id), 'progress', MARK)
  if state == 'waiting' then detach(tag, id); finishCancelled(tag, id) end
  return 1`;

const TAKE_OUT = `
  local function takeOut(tag, id, state)
    if state == 'waiting' then return detach(tag, id) end
    if call('ZREM', keyOf(tag, 'completed'), id) == 0 then call('ZREM', keyOf(tag, 'failed'), id) end
  end`;

const RETRY = `${TAKE_OUT}
  local tag, id = arg(), arg()
  local key, shelf, state = keyOf(tag, id), shelfOf(tag, id)
  if state == 'active' or (shelf ~= 'failed' and shelf ~= 'timed-out' and shelf ~= 'cancelled') then return 0 end
  takeOut(tag, id, state)
  call('HDEL', key, 'finishedOn', 'processedOn', 'returnvalue', 'failedReason', 'progress', 'atm', 'stc', 'defa',
    'report', 'restsUntil', 'ending')
  enqueue(tag, id, tonumber((call('HGET', key, 'priority'))) or 0)
  unfile(tag, id)
  file(tag, id, 'waiting')
  return 1`;

const REMOVE = `${TAKE_OUT}
  local shelves, removed = table.concat(list(), ' '), 0
  while more() do
    local tag, id = arg(), arg()
    local shelf, state = shelfOf(tag, id)
    if shelf and state ~= 'active' and (shelves == '' or shelves:find(shelf, 1, true)) then
      takeOut(tag, id, state)
      erase(tag, id)
      removed = removed + 1
    end
  end
  return removed`;

type PeekReply = [state: JobRecord['state'], cancelled: number, outcome: string] | [];

export function placeArguments(places: readonly Place[]): Argument[] {
  return places.flatMap(({ lane, jobId }) => [tagOf(lane), jobId]);
}

export function redisJobs(define: DefineScript): Jobs {
  const addTasks = define<string[] | null>(ADD, { needsRoom: true });
  const addAnyway = define<string[] | null>(ADD);
  const peek = define<PeekReply[]>(PEEK);
  const [cancel, retry, remove] = [CANCEL, RETRY, REMOVE].map((lua) => define<number>(lua));

  return {
    async add(jobs, layout) {
      const lanes = jobs.some((job) => job.mayExist) ? (layout?.lanes ?? []) : [];
      const args = layout ? [...placeArguments([layout.place]), layout.data] : ['', '', ''];
      args.push(...counted(lanes.map(tagOf)));
      for (const { lane, jobId, name = 'task', data, priority = 0, delayMs = 0, mayExist } of jobs) {
        args.push(tagOf(lane), jobId, name, JSON.stringify(data), priority, delayMs, mayExist ? 1 : 0);
      }
      // Without a layout to assume, it is the layout itself, which a worker needs before it can free any room.
      const homes = await (layout ? addTasks : addAnyway)(jobs[0].lane, args);
      const others = byTag(lanes);
      return homes ? homes.map((tag, at) => others.get(tag) ?? jobs[at].lane) : undefined;
    },

    async peek(places) {
      const replies = await peek(places[0].lane, placeArguments(places));
      return replies.map(
        ([state, cancelled, outcome]) => state && { state, cancelled: cancelled === 1, outcome: outcome || undefined },
      );
    },

    cancel: async (place) => (await cancel(place.lane, placeArguments([place]))) === 1,
    retry: async (place) => (await retry(place.lane, placeArguments([place]))) === 1,
    remove: (places, shelves = []) => remove(places[0].lane, [...counted(shelves), ...placeArguments(places)]),
  };
}
