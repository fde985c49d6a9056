import type { Catalog, JobDetails } from '../catalog.js';
import type { Shelf } from '../jobs.js';
import { placeArguments } from './redis-jobs.js';
import { redisIndex } from './redis-index.js';
import { byTag, counted, tagOf, type DefineScript } from './scripts.js';

// The index does not follow the few jobs that are active, so each of those is looked at.
const EACH_ACTIVE = `
  local function eachActive(tags, visit)
    for _, tag in ipairs(tags) do
      for _, id in ipairs(call('LRANGE', keyOf(tag, 'active'), 0, -1)) do
        local shelf = shelfOf(tag, id)
        if shelf then visit(id .. ' ' .. tag, shelf) end
      end
    end
  end`;

const COUNTS = `${EACH_ACTIVE}
  local tags, counts = list(), { waiting = 0, delayed = 0, running = 0, completed = 0 }
  local function add(shelf, count) counts[shelf] = (counts[shelf] or 0) + count end
  for _, tag in ipairs(tags) do
    add('waiting', call('LLEN', keyOf(tag, 'wait')) + call('ZCARD', keyOf(tag, 'prioritized')))
    add('delayed', call('ZCARD', keyOf(tag, 'delayed')))
    add('completed', call('ZCARD', keyOf(tag, 'completed')) + call('ZCARD', keyOf(tag, 'failed')))
  end
  for _, shelf in ipairs({ 'failed', 'timed-out', 'cancelled' }) do
    add(shelf, call('ZCARD', index .. shelf))
    counts.completed = math.max(0, counts.completed - counts[shelf])
  end
  eachActive(tags, function(_, shelf) add(shelf, 1) end)
  return cjson.encode(counts)`;

// "!" is the byte after the space that ends an entry's id.
const PAGE = `${EACH_ACTIVE}
  local tags, shelves, count, after, skip = list(), list(), number(), arg(), number()
  local isWanted, isActive, entries, actives = {}, {}, {}, 0
  for _, shelf in ipairs(shelves) do isWanted[shelf] = true end
  eachActive(tags, function(entry, shelf)
    isActive[entry], actives = true, actives + 1
    if isWanted[shelf] and (skip or 0) == 0 then entries[#entries + 1] = entry end
  end)
  for _, shelf in ipairs(shelves) do
    local found = skip and call('ZREVRANGE', index .. shelf, skip, skip + count + actives - 1)
      or call('ZRANGEBYLEX', index .. shelf, after == '' and '-' or '[' .. after .. '!', '+', 'LIMIT', 0, count + actives)
    for _, entry in ipairs(found) do
      if not isActive[entry] then entries[#entries + 1] = entry end
    end
  end
  return entries`;

const READ = `
  local withResults, rows = number() == 1, {}
  while more() do
    local tag, id = arg(), arg()
    local key, shelf = keyOf(tag, id), shelfOf(tag, id)
    local job = call('HMGET', key, 'data', 'report', 'atm', 'stc', 'timestamp', 'processedOn', 'finishedOn', 'restsUntil')
    local score = call('ZSCORE', keyOf(tag, 'delayed'), id)
    if score then job[8] = math.floor(score / 0x1000) end
    job[9] = (withResults or shelf ~= 'completed') and (call('HGET', key, 'returnvalue') or call('HGET', key, 'failedReason'))
    job[10] = shelf or false
    rows[#rows + 1] = job
  end
  return rows`;

const DROP_WAITING = `
  local tag, limit, dropped = arg(), number(), 0
  while dropped < limit do
    local id = call('RPOP', keyOf(tag, 'wait'))
    if not id then break end
    if call('HGET', keyOf(tag, id), 'progress') == MARK then
      finishCancelled(tag, id)
    else
      erase(tag, id)
      dropped = dropped + 1
    end
  end
  return dropped`;

type Field = string | number | null;

/** Past this depth a page from the end is found by rank alone, and may be out by as many places as jobs are active. */
const EXACT_DEPTH = 1000;

export function redisCatalog(define: DefineScript): Catalog {
  const counts = define<string>(COUNTS);
  const page = define<string[]>(PAGE);
  const read = define<Field[][]>(READ);
  const dropWaiting = define<number>(DROP_WAITING);

  return {
    ...redisIndex(define),

    counts: async (lanes) => JSON.parse(await counts(lanes[0], counted(lanes.map(tagOf)))) as Record<Shelf, number>,

    async page(lanes, { shelves, limit, after = '', fromEnd }) {
      const skip = fromEnd !== undefined && fromEnd > EXACT_DEPTH && shelves[0] !== 'running' ? fromEnd : 0;
      const start = (fromEnd ?? 0) - skip;
      const args = [...counted(lanes.map(tagOf)), ...counted(shelves), start + limit, after];
      const entries = (await page(lanes[0], [...args, fromEnd === undefined ? '' : skip])).sort();
      if (fromEnd !== undefined) entries.reverse();
      const laneByTag = byTag(lanes);
      return [...new Set(entries)]
        .map((entry) => entry.split(' '))
        .filter(([jobId, tag]) => jobId > after && laneByTag.has(tag))
        .slice(start, start + limit)
        .map(([jobId, tag]) => ({ jobId, lane: laneByTag.get(tag)! }));
    },

    async read(places, withResults) {
      const rows = await read(places[0].lane, [withResults ? 1 : 0, ...placeArguments(places)]);
      const text = (field: Field): string | undefined => (field ? String(field) : undefined);
      const time = (field: Field): number | undefined => (field ? Number(field) : undefined);
      return rows.flatMap((row, at): JobDetails[] => {
        const [data, progress, made, stalls, postedAt, startedAt, endedAt, dueAt, outcome, shelf] = row;
        if (!shelf) return [];
        const texts = { data: String(data), progress: text(progress), outcome: text(outcome) };
        const numbers = { attemptsMade: Number(made), stalls: Number(stalls), postedAt: Number(postedAt) };
        const times = { startedAt: time(startedAt), endedAt: time(endedAt), dueAt: time(dueAt) };
        return [
          { lane: places[at].lane, jobId: places[at].jobId, shelf: shelf as Shelf, ...texts, ...numbers, ...times },
        ];
      });
    },

    dropWaiting: (lane, limit) => dropWaiting(lane, [tagOf(lane), limit]),
  };
}
