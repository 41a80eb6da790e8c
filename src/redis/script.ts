import { LEARNED_SCRIPT } from './learned-script.js';
import { QUOTA_SCRIPT } from './quota-script.js';

/**
 * Admits tasks: by agreed settings, a fair line, barriers, holds, and a rate window and quotas on Redis's clock.
 * It reads the slots of `slot-script.ts` and never writes them. Running it twice with one request does
 * no harm, which matters because ioredis sends a command again after a lost connection.
 *
 * `Store.admit` builds the request and reads the reply.
 *
 * The stored format `v1`. Times are milliseconds since 1970, on Redis's clock. A permit is the permission to start one task.
 *
 * - `settings`: a string, as `textOf` in `settings.ts` writes it. Expires after `lease` + `per`.
 * - `slots:LEASE`: a sorted set of the slots, scored by their last renewal. Expires after `lease`.
 * - `barrier`: the slot of the running barrier, which counts only while that slot is taken. Expires after `lease`.
 * - `hold`: the string `1`. Expires with the delay.
 * - `starts`: a sorted set of the permits, scored by when each stops counting. Expires after `lease` + `per`.
 * - `line` and `present`: sorted sets of the waiting processes. The scores are when a process began to wait, and when it
 *   loses its place unless it asks again. Both expire after 1 s, or `lease` if that is less.
 */
export const SCRIPT = `
local slots, settings, barrier, hold, starts, line, present = unpack(KEYS)
local ask = cjson.decode(ARGV[1])
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000

-- Redis 7.2.0 to 7.2.4 writes a round number such as 1000000000 with an exponent, and then does not take it for an integer.
local function whole(number) return string.format('%.0f', math.ceil(number)) end

local agreed = redis.call('GET', settings)
if agreed and agreed ~= ask.settings then return { 'conflict', 0, 0, 0, agreed } end
redis.call('SET', settings, ask.settings, 'PX', whole(ask.keepFor))

${QUOTA_SCRIPT}
readQuotas()
${LEARNED_SCRIPT}
readLearned()

local held = redis.call('PTTL', hold)
if ask.hold > math.max(held, 0) then
  redis.call('SET', hold, 1, 'PX', whole(ask.hold))
  held = ask.hold
end

-- A permit counts as a start for as long as it could still be used, and after its real start for one window.
local function countUntil(due, id)
  redis.call('ZADD', starts, due, id)
  redis.call('PEXPIRE', starts, whole(ask.keepFor))
end
if ask.limit then
  for _, id in ipairs(ask.unused) do redis.call('ZREM', starts, id) end
  for _, offer in ipairs(ask.offers) do redis.call('ZREM', starts, offer.id) end
  for _, id in ipairs(ask.kept) do countUntil(now + ask.lease + ask.per, id) end
  for _, id in ipairs(ask.started) do countUntil(now + ask.per, id) end
end

local expired = math.floor(now) - ask.lease
-- A barrier lasts as long as its slot, or until that slot is offered for another task.
local function isLive(slot) return (tonumber(redis.call('ZSCORE', slots, slot)) or 0) > expired end
local writer = redis.call('GET', barrier)
local usable = {}
for _, offer in ipairs(ask.offers) do
  if not offer.slot or isLive(offer.slot) then usable[#usable + 1] = offer.id end
  if offer.slot == writer then writer = false; redis.call('DEL', barrier) end
end
if writer and isLive(writer) then redis.call('PEXPIRE', barrier, whole(ask.lease))
elseif writer then writer = false; redis.call('DEL', barrier) end

for _, gone in ipairs(redis.call('ZRANGEBYSCORE', present, '-inf', now)) do
  redis.call('ZREM', line, gone)
  redis.call('ZREM', present, gone)
end

-- The first limit that leaves no room is the obstacle.
local room, obstacle, wait = ask.kind and 1e6 or 0, 'none', 0
local function limit(free, name, ms)
  local isObstacle = room > 0 and free <= 0
  if isObstacle then obstacle, wait = name, ms or 0 end
  room = math.max(0, math.min(room, free))
  return isObstacle
end
if held > 0 and ask.kind ~= 'reentrant' then room, obstacle, wait = 0, 'hold', held end
if room > 0 and ask.kind ~= 'reentrant' then
  local others = redis.call('ZCOUNT', slots, '(' .. whole(expired), '+inf') - #usable
  if writer then limit(0, 'barrier') end
  if ask.kind == 'barrier' then limit(1 - others, 'readers') else limit(ask.concurrency - others, 'slots') end
end
if room > 0 and ask.limit then
  redis.call('ZREMRANGEBYSCORE', starts, '-inf', now)
  local free = ask.limit - redis.call('ZCARD', starts)
  local due = free <= 0 and redis.call('ZRANGE', starts, whole(-ask.limit), whole(-ask.limit), 'WITHSCORES')[2] or now
  limit(free, 'rate', math.min(due - now, ask.per))
end
if room > 0 then limitByQuotas(limit) end
if room > 0 then limitByLearned(limit) end
-- Whoever is here may pass a process that has only just begun to wait, so no slot idles until its next poll.
if room > 0 and not ask.passesLine then
  local first = redis.call('ZRANGE', line, 0, 0, 'WITHSCORES')
  -- If Redis has lost "present", nothing else would ever take that process out of the line.
  while first[1] and not redis.call('ZSCORE', present, first[1]) do
    redis.call('ZREM', line, first[1])
    first = redis.call('ZRANGE', line, 0, 0, 'WITHSCORES')
  end
  if first[1] and first[1] ~= ask.process and now - first[2] > ask.patience then limit(0, 'line') end
end

local admitted = math.min(room, #usable)
local readings = writeQuotas({ unpack(usable, 1, admitted) })
local reply = { obstacle, math.ceil(math.min(wait, ask.longestLife)), 0, room - admitted, readings, writeLearned(admitted) }
for index = 1, admitted do
  reply[6 + index] = usable[index]
  if ask.limit then countUntil(now + ask.lease + ask.per, usable[index]) end
end
if admitted > 0 and ask.kind == 'barrier' then redis.call('SET', barrier, ask.offers[1].slot, 'PX', whole(ask.lease)) end

if ask.kind and admitted == 0 then
  redis.call('ZADD', line, 'NX', now, ask.process)
  redis.call('ZADD', present, now + ask.presentFor, ask.process)
  redis.call('PEXPIRE', line, ask.presentFor)
  redis.call('PEXPIRE', present, ask.presentFor)
  reply[3] = redis.call('ZRANK', line, ask.process)
elseif redis.call('ZREM', present, ask.process) > 0 then
  redis.call('ZREM', line, ask.process)
end
return reply
`;
