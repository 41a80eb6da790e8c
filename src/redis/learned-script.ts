/**
 * The part of the script that keeps the quotas which servers' headers tell of. It expects `ask`, `now` and `whole`, and
 * defines the three functions at its end, which do nothing for a process that makes no requests.
 *
 * The rules are those of `ServerLimits`, `ServerWindow` and `ServerBucket` in `requests/limits/`, whose comments give the
 * reasons. All is in one key, so that Redis has it whole or not at all.
 *
 * The stored format `learned:v1` is a string of JSON, in which an empty list is written as `{}`. It expires one `lease`
 * after the last reset that it knows of.
 *
 * - `step` counts the events, to tell which answers had come when a request left. At `letThroughAt` one request goes
 *   whatever the quotas say, and the next `maxDelay` later.
 * - `processes` has an entry for each process: `due` is the end of its lease, `heard` the number of its last message, and
 *   `underWay` what it has sent or may send, in `requests`, `tokens`, `input-tokens`, `output-tokens` and `content-bytes`.
 * - `quotas` lists up to 16, each with its `name`, `unit`, `limit`, `isBucket` and `notes`. A note is what one answer has
 *   shown at a `step` and at the time `at`: the `level` that was left until `resetAt`, or an amount that was spent `unreported`.
 * - A quota may also have `firstReset`, the reset by its window's first answer. `trial` and `trialStep` are for the request
 *   that went first after a reset, and `letThroughStep` for the request that went at `letThroughAt`.
 */
export const LEARNED_SCRIPT = `
local learned, own, inTheWay
local MOST_QUOTAS, MOST_NOTES, TRIAL_PATIENCE = 16, 16, 1000

local function nextStep()
  learned.step = learned.step + 1
  return learned.step
end

-- The entry for a unit in a list of amounts. A unit that we have no name for is never charged.
local function amountIn(amounts, unit, otherwise)
  for index, name in ipairs(ask.learned.units) do
    if name == unit then return amounts[index] or 0 end
  end
  return otherwise or 0
end

local function resetOf(quota)
  local time = 0
  for _, note in ipairs(quota.notes) do time = math.max(time, note.resetAt) end
  return math.min(time, quota.firstReset or time)
end

local function levelBy(quota, note, time)
  if not note.level then return math.huge end
  if not quota.isBucket then return note.level end
  if time >= note.resetAt then return quota.limit end
  return note.level + (quota.limit - note.level) * math.max(0, time - note.at) / (note.resetAt - note.at)
end

local function addNote(quota, note)
  note.step = nextStep()
  if #quota.notes >= MOST_NOTES then
    local last = table.remove(quota.notes)
    local level = math.min(levelBy(quota, last, note.at), note.level or math.huge)
    note.level = level < math.huge and level or nil
    note.resetAt, note.unreported = math.max(last.resetAt, note.resetAt), last.unreported + note.unreported
  end
  table.insert(quota.notes, note)
end

local function miss(quota, ending, at)
  local amount = amountIn(ending.spent, quota.unit)
  if amount > 0 then addNote(quota, { at = at, resetAt = 0, unreported = amount }) end
end

local function learn(quota, reading, ending, at)
  local amount, resetAt = amountIn(ending.spent, quota.unit), at + reading.resetIn + reading.doubt.ms
  if not quota.isBucket then
    if ending.step < (quota.trialStep or 0) then return miss(quota, ending, at) end
    local earliest = at - ending.roundTrip + reading.resetIn - (reading.resetIn % 1000 == 0 and 1000 or 0)
    if reading.remaining + amount >= (reading.limit or math.huge) then quota.firstReset = resetAt
    elseif math.max(earliest, at) >= (quota.firstReset or math.huge) then quota.firstReset = nil end
  end
  quota.limit, quota.trial = reading.limit or math.max(quota.limit, reading.remaining + amount, 1), nil
  for index = #quota.notes, 1, -1 do
    if quota.notes[index].step <= ending.step then table.remove(quota.notes, index) end
  end
  addNote(quota, { at = at, level = reading.remaining - reading.doubt.amount, resetAt = resetAt, unreported = 0 })
end

-- The quota that a reading speaks of, moved to the end of the list: the first is the one to forget.
local function quotaFor(reading)
  local quota
  for index, each in ipairs(learned.quotas) do
    if each.name == reading.name then quota = table.remove(learned.quotas, index) break end
  end
  if not quota or quota.unit ~= reading.unit or quota.isBucket ~= reading.isBucket then
    quota = { name = reading.name, unit = reading.unit, isBucket = reading.isBucket, limit = 0, notes = {} }
  end
  if #learned.quotas >= MOST_QUOTAS then table.remove(learned.quotas, 1) end
  table.insert(learned.quotas, quota)
  return quota
end

local function hearEnding(ending)
  local at, answer = math.ceil(now) - ending.age, ending.answer
  local readings, isNamed = answer and answer.readings or {}, {}
  for _, reading in ipairs(readings) do isNamed[reading.name] = true end
  for index = #learned.quotas, 1, -1 do
    local quota = learned.quotas[index]
    local wasToFindOut = at - ending.roundTrip >= resetOf(quota) or ending.step >= (quota.letThroughStep or math.huge)
    if answer and wasToFindOut and not isNamed[quota.name] then table.remove(learned.quotas, index)
    elseif #readings == 0 then miss(quota, ending, at)
    elseif wasToFindOut then quota.letThroughStep = nil end
  end
  for _, reading in ipairs(readings) do learn(quotaFor(reading), reading, ending, at) end
  if #readings > 0 then learned.letThroughAt, learned.maxDelay = at + answer.longestWait, answer.maxDelay end
end

-- How many more requests fit, and how long until one does. The wait may be too short, and the process then asks again.
local function roomAndWait(quota)
  local amount = math.min(amountIn(ask.room, quota.unit, 1), quota.limit)
  if amount == 0 then return math.huge, 0 end
  local level, underWay, unreported = math.huge, 0, 0
  for _, note in ipairs(quota.notes) do
    level, unreported = math.min(level, levelBy(quota, note, now)), unreported + note.unreported
  end
  for _, process in pairs(learned.processes) do underWay = underWay + amountIn(process.underWay, quota.unit) end
  local room = math.floor((level - unreported - underWay) / amount)
  local due = math.max(resetOf(quota), quota.trial and quota.trial.at + TRIAL_PATIENCE or 0)
  if room >= 1 then return room, 0 end
  if now >= due then return math.min(math.floor((quota.limit - underWay) / amount), quota.trial and math.huge or 1), 0 end
  local needed, filled = amount + underWay + unreported, 0
  if not quota.isBucket or needed > quota.limit then return 0, due - now end
  for _, note in ipairs(quota.notes) do
    if (note.level or needed) < needed then
      filled = math.max(filled, note.at + (note.resetAt - note.at) * (needed - note.level) / (quota.limit - note.level))
    end
  end
  return 0, math.min(due, filled) - now
end

local function readLearned()
  local message = ask.learned
  if not message then return end
  -- Steps begin at the time, so that they do not go back when Redis has lost the key.
  learned = cjson.decode(redis.call('GET', KEYS[#KEYS]) or '{}')
  learned.step, learned.quotas, learned.processes = learned.step or math.floor(now), learned.quotas or {}, learned.processes or {}
  for id, process in pairs(learned.processes) do
    if process.due <= now then learned.processes[id] = nil end
  end
  own = learned.processes[ask.process] or { heard = 0 }
  learned.processes[ask.process], own.due = own, math.ceil(now) + ask.lease
  for _, ending in ipairs(message.endings) do
    if ending.number > own.heard then hearEnding(ending) end
  end
  if message.number >= own.heard then own.heard, own.underWay = message.number, message.underWay end
  -- A trial has ended with no word of its quota, or its permit went to a task that made no request.
  for _, quota in ipairs(learned.quotas) do
    local process = quota.trial and learned.processes[quota.trial.process]
    if not process or math.max(unpack(process.underWay)) == 0 then quota.trial = nil end
  end
end

local function limitByLearned(limit)
  for _, quota in ipairs(learned and learned.quotas or {}) do
    local room, wait = roomAndWait(quota)
    local untilLetThrough = learned.letThroughAt - now
    if room < 1 and untilLetThrough <= 0 then room, quota.isLetThrough = 1, true end
    if limit(room, 'learned', math.min(wait > 0 and wait or math.huge, untilLetThrough)) then
      inTheWay = { name = quota.name, unit = quota.unit, limit = quota.limit, resetIn = math.ceil(resetOf(quota) - now) }
    end
  end
end

local function writeLearned(admitted)
  if not learned then return '' end
  local step, lastReset = admitted > 0 and nextStep(), now
  for _, quota in ipairs(learned.quotas) do
    if step and now >= resetOf(quota) and not quota.trial then
      quota.trial, quota.trialStep = { process = ask.process, at = math.ceil(now) }, step
    end
    if step and quota.isLetThrough then quota.letThroughStep = step end
    quota.isLetThrough, lastReset = nil, math.max(lastReset, resetOf(quota))
  end
  if step then
    learned.letThroughAt = learned.maxDelay and math.ceil(now) + learned.maxDelay
    for index, amount in ipairs(ask.room) do own.underWay[index] = own.underWay[index] + admitted * amount end
  end
  local life = math.min(lastReset - now + ask.lease, ask.longestLife)
  redis.call('SET', KEYS[#KEYS], cjson.encode(learned), 'PX', whole(life))
  return cjson.encode({ step = learned.step, quotas = #learned.quotas, inTheWay = inTheWay })
end
`;
