/**
 * The part of the script that keeps quotas. It expects `ask`, `now` and `whole`, and defines the three functions at its end.
 * The rules are those of the meters in `engine/`.
 *
 * An entry is a permit's id after a letter for its stage, and moves on by itself when it is due:
 *
 *     r, reserved  ->  h, held  ->  s, spent in a window, or gone into a bucket's `missing`
 *
 * Three more letters are notes for a later correction: `l` has the number of the charge's layer in a bucket, `m` the
 * most that can be refunded there after an overrun, and `c` the number of the report in force at the charge's start.
 *
 * The stored format `quota:v1`. `N` is a quota's place among the sorted terms in `settings`, from 0.
 *
 * - `N:state`: JSON with `terms`, and the sums `r`, `h` and `s`. For a bucket, `missing` is what it lacked at the time `at`,
 *   and `layers` the number of its latest layer. For the last report, `left` may be spent until `ends`, and `reports` is its number.
 * - `N:amounts` and `N:due`: sorted sets of the entries, scored by amount and by when each moves on. `r` and `h` are due when
 *   their lease ends. If the sizes of the two sets differ, one has been evicted, and the quota starts afresh.
 * - `N:layers`: a sorted set of what a bucket with a `unit` lacks, as `NUMBER:SIZE`, scored by number.
 * - `heard:PROCESS`: the number of that process's last message, so that none counts twice. It lasts as long as `settings`.
 *
 * A quota's keys expire one `lease` after all has come back and its report has ended.
 */
export const QUOTA_SCRIPT = `
local quotas, tick = ask.quotas, math.floor(now)

local function put(quota, stage, id, amount, due)
  redis.call('ZADD', quota.due, due, stage .. id)
  redis.call('ZADD', quota.amounts, amount, stage .. id)
  if quota.state[stage] then quota.state[stage] = quota.state[stage] + amount end
end

local function peek(quota, stage, id) return tonumber(redis.call('ZSCORE', quota.amounts, stage .. id)) end

local function take(quota, stage, id)
  local amount = peek(quota, stage, id)
  if not amount then return nil end
  redis.call('ZREM', quota.due, stage .. id)
  redis.call('ZREM', quota.amounts, stage .. id)
  if quota.state[stage] then quota.state[stage] = math.max(0, quota.state[stage] - amount) end
  return amount
end

local function putLayer(quota, number, size)
  if size > 0 then redis.call('ZADD', quota.layers, number, string.format('%d:%.17g', number, size)) end
end

local function takeLayer(quota, layer)
  redis.call('ZREM', quota.layers, layer)
  local number, size = layer:match('(.*):(.*)')
  return tonumber(number), tonumber(size)
end

-- One refill may go through all layers, and Redis does nothing else meanwhile.
local function limitLayers(quota)
  if redis.call('ZCARD', quota.layers) <= 10000 then return end
  local lowest = redis.call('ZRANGE', quota.layers, 0, 1)
  local _, below = takeLayer(quota, lowest[1])
  local number, size = takeLayer(quota, lowest[2])
  putLayer(quota, number, below + size)
end

-- Takes up to that much from that layer downwards, and returns how much there was.
local function takeFromLayer(quota, top, amount)
  local left = amount
  while left > 0 do
    local layer = redis.call('ZRANGE', quota.layers, top, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, 1)[1]
    if not layer then break end
    local number, size = takeLayer(quota, layer)
    putLayer(quota, number, size - left)
    left = math.max(0, left - size)
  end
  return amount - left
end

local function refill(quota, time)
  local state = quota.state
  if time <= state.at then return end
  local gain = (time - state.at) * quota.limit / quota.per
  if quota.hasUnit and state.missing > 0 then
    if gain < state.missing then takeFromLayer(quota, '+inf', gain) else redis.call('DEL', quota.layers) end
  end
  state.missing, state.at = math.max(0, state.missing - gain), time
end

local function refundableUntil(quota, time) return time + math.max(quota.size * quota.per / quota.limit, 60000) end

local function spend(quota, id, amount, time)
  local state = quota.state
  if not quota.isBucket then
    if time + quota.per >= tick then put(quota, 's', id, amount, time + quota.per + 1) end
    return
  end
  refill(quota, time)
  if state.missing == 0 then state.at = time + 1 end
  state.missing = state.missing + amount
  if not quota.hasUnit then return end
  state.layers = state.layers + 1
  putLayer(quota, state.layers, amount)
  limitLayers(quota)
  put(quota, 'l', id, state.layers, refundableUntil(quota, time))
end

local function correctBucket(quota, id, by, was)
  local layer, most = peek(quota, 'l', id), peek(quota, 'm', id)
  local taken = layer and takeFromLayer(quota, layer, math.min(most or was, by > 0 and math.huge or -by)) or 0
  quota.state.missing = math.max(0, quota.state.missing - taken)
  if by > 0 then spend(quota, id, taken + by, tick) end
  if by > 0 or most then put(quota, 'm', id, by > 0 and taken + by or most - taken, refundableUntil(quota, tick)) end
end

local hear = {}

function hear.start(quota, id, amount)
  local state = quota.state
  take(quota, 'r', id)
  put(quota, 'h', id, amount, tick + ask.lease)
  if state.ends <= tick then return end
  state.left = state.left - amount
  if quota.hasUnit then put(quota, 'c', id, state.reports, state.ends) end
end

function hear.settle(quota, id)
  local amount = take(quota, 'h', id)
  if amount then spend(quota, id, amount, tick) end
end

function hear.change(quota, id, by, news)
  local state = quota.state
  if peek(quota, 'c', id) == state.reports then state.left = state.left - by end
  for _, stage in ipairs({ 'h', 's' }) do
    local due = redis.call('ZSCORE', quota.due, stage .. id)
    if due then return put(quota, stage, id, math.max(0, take(quota, stage, id) + by), due) end
  end
  if quota.isBucket then correctBucket(quota, id, by, news.was)
  elseif by > 0 then spend(quota, id, by, tick) end
end

function hear.report(quota, _, remaining, news)
  local state, resetIn = quota.state, news.resetIn
  state.left, state.ends, state.reports = remaining, resetIn > 0 and tick + 1 + resetIn or 0, state.reports + 1
end

-- Whoever had a permit and has fallen silent may have used it at the last moment.
local function moveOn(quota)
  local entries = redis.call('ZRANGEBYSCORE', quota.due, '-inf', tick, 'WITHSCORES', 'LIMIT', 0, 1000)
  for index = 1, #entries, 2 do
    local stage, id = entries[index]:sub(1, 1), entries[index]:sub(2)
    local amount = take(quota, stage, id) or 0
    if stage == 'r' then quota.state.left = quota.state.left - amount end
    if stage == 'r' or stage == 'h' then spend(quota, id, amount, tonumber(entries[index + 1])) end
  end
  refill(quota, tick)
  if redis.call('ZCARD', quota.due) == 0 then quota.state.r, quota.state.h, quota.state.s = 0, 0, 0 end
end

local function ownRoom(quota)
  local state = quota.state
  return quota.size - state.r - state.h - state.s - state.missing
end

local function reportedRoom(quota)
  local state = quota.state
  return state.ends > tick and state.left - state.r or math.huge
end

-- Sums of fractions are not exact, so an amount fits if it is too large by no more than this.
local function slack(quota) return quota.size * 1e-11 end

local function roomIn(quota)
  local room = math.min(ownRoom(quota), reportedRoom(quota))
  return room < 0 and room + slack(quota) >= 0 and 0 or room
end

-- It may say too little, and 0 if it depends on tasks that run. The process then asks again.
local function fitsIn(quota, amount)
  local state, lack = quota.state, amount - ownRoom(quota)
  local due = state.ends > tick and amount > state.left and state.ends or tick
  if lack <= 0 or amount + state.r + state.h > quota.size then return due - tick end
  if quota.isBucket then return math.max(due, state.at + lack * quota.per / quota.limit) - tick end
  local entries = redis.call('ZRANGE', quota.due, 0, 99, 'WITHSCORES')
  for index = 1, #entries, 2 do
    due = math.max(due, tonumber(entries[index + 1]))
    if entries[index]:sub(1, 1) == 's' then lack = lack - (peek(quota, '', entries[index]) or 0) end
    if lack <= 0 then break end
  end
  return due - tick
end

local function readQuotas()
  for index, quota in ipairs(quotas) do
    quota.key, quota.due, quota.amounts, quota.layers = unpack(KEYS, 5 + 4 * index, 8 + 4 * index)
    quota.state = cjson.decode(redis.call('GET', quota.key) or '{}')
    -- Every entry is in both sets, unless Redis has lost one of them. The sums could then never come back.
    local isWhole = redis.call('ZCARD', quota.due) == redis.call('ZCARD', quota.amounts)
    if quota.state.terms ~= quota.terms or not isWhole then
      redis.call('DEL', quota.due, quota.amounts, quota.layers)
      quota.state =
        { terms = quota.terms, r = 0, h = 0, s = 0, missing = 0, at = 0, layers = 0, left = 0, ends = 0, reports = 0 }
    end
    for _, id in ipairs(ask.unused) do take(quota, 'r', id) end
    for _, offer in ipairs(ask.offers) do take(quota, 'r', offer.id) end
    for _, id in ipairs(ask.kept) do redis.call('ZADD', quota.due, 'XX', tick + ask.lease, 'r' .. id) end
    for _, id in ipairs(quota.held) do redis.call('ZADD', quota.due, 'XX', tick + ask.lease, 'h' .. id) end
    moveOn(quota)
  end
  if #ask.news == 0 then return end
  -- A process repeats its news until it has had an answer.
  local heard = tonumber(redis.call('GET', KEYS[8])) or 0
  for _, news in ipairs(ask.news) do
    if news.number > heard then hear[news.is](quotas[news.quota + 1], news.id, news.amount, news) end
  end
  redis.call('SET', KEYS[8], math.max(heard, ask.news[#ask.news].number), 'PX', whole(ask.keepFor))
end

local function limitByQuotas(limit)
  for index, quota in ipairs(quotas) do
    local amount = ask.amounts[index]
    local room = roomIn(quota) + slack(quota)
    if amount > 0 then
      quota.isInTheWay = limit(math.floor(room / amount), 'quota', room < amount and fitsIn(quota, amount))
    end
  end
end

local function writeQuotas(admitted)
  local readings = {}
  for index, quota in ipairs(quotas) do
    local state = quota.state
    for _, id in ipairs(admitted) do put(quota, 'r', id, ask.amounts[index], tick + ask.lease) end
    local refilled = quota.isBucket and (quota.size - ownRoom(quota)) * quota.per / quota.limit or quota.per
    local emptiesIn = math.max(refilled, state.ends - tick)
    local life = math.min(math.ceil(emptiesIn) + ask.lease + 1, ask.longestLife)
    redis.call('SET', quota.key, cjson.encode(state), 'PX', whole(life))
    for _, key in ipairs({ quota.due, quota.amounts, quota.layers }) do redis.call('PEXPIRE', key, whole(life)) end
    readings[index] =
      { room = roomIn(quota), emptiesIn = math.min(emptiesIn, life), isInTheWay = quota.isInTheWay or false }
  end
  return #quotas > 0 and cjson.encode(readings) or '[]'
end
`;
