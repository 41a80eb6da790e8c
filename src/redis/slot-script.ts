/**
 * Takes a slot, or renews its lease. A slot is scored by the time of that on Redis's clock, so that no process's own
 * clock decides whether another's lease has run out. Running it twice with one slot does no harm.
 *
 * The arguments are the slot, the lease, and how many slots there may be before this one is added: 0 for a renewal.
 */
export const SLOT_SCRIPT = `
local slots, slot, lease, limit = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

redis.call('ZREMRANGEBYSCORE', slots, '-inf', now - lease)
if not redis.call('ZSCORE', slots, slot) and redis.call('ZCARD', slots) >= limit then return 0 end
redis.call('ZADD', slots, now, slot)
redis.call('PEXPIRE', slots, lease)
return 1
`;
