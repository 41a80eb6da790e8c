import type { Leases, Slot } from './leases.js';
import type { Permits, Permit } from './permits.js';
import type { Reply, Store, Need } from './store.js';

/** What one exchange is to get done, beside reporting what Redis has yet to hear of the permits. */
export interface Order {
  readonly need: Need | undefined;
  /** How many permits could be used, and how many of them are worth taking a new slot for. */
  readonly most: number;
  readonly mostNew: number;
  readonly hold: number;
  readonly renew: readonly Slot[];
}

/**
 * One round trip: it releases, renews and takes slots, and runs the script, all in one pipeline. A permit's slot
 * is taken before the script admits it, so a barrier that finds itself alone in the slots is alone.
 *
 * If it rejects, nothing was granted or renewed, and `permits` has what is still to be reported.
 */
export async function exchange(
  store: Store,
  permits: Permits,
  leases: Leases,
  { need, most, mostNew, hold, renew }: Order,
): Promise<{ reply: Reply; granted: Permit[] }> {
  const sentAt = performance.now();
  const takesSlots = need !== undefined && need.kind !== 'reentrant';
  // A failed task's slot stays taken until the hold is in force, or another process would start in it.
  const spare = hold > 0 ? [] : permits.spare.splice(0);
  const reused = takesSlots ? spare.filter((slot) => !leases.isDue(slot)).slice(0, most) : [];
  const released = spare.filter((slot) => !reused.includes(slot));
  const count = takesSlots ? Math.min(most - reused.length, mostNew) : 0;
  const taken = Array.from({ length: count }, (): Slot => ({ id: store.newId(), leasedAt: sentAt }));
  const slots = need?.kind === 'reentrant' ? [undefined] : [...reused, ...taken];
  const offers = slots.map((slot): Permit => ({ id: store.newId(), slot }));
  const started = permits.started.splice(0);
  const unused = permits.unused.splice(0);

  try {
    const [, renewed, wasFree, reply] = await Promise.all([
      Promise.all(released.map(({ id }) => store.release(id))),
      Promise.all(renew.map(({ id }) => store.renew(id))),
      Promise.all(taken.map(({ id }) => store.take(id))),
      store.admit({
        ...need,
        offers: offers.map(({ id, slot }) => ({ id, slot: slot?.id })),
        started,
        unused,
        kept: permits.ready.map(({ id }) => id),
        hold,
      }),
    ]);
    // Only with the script's answer too, since it is the script that keeps a barrier in force.
    renew.forEach((slot, index) => (slot.leasedAt = renewed[index] ? sentAt : -Infinity));
    const granted = offers.filter(({ id }) => reply.admitted.includes(id));
    const held = [...reused, ...taken.filter((_, index) => wasFree[index])];
    // As good as expired, so that the next exchange releases them and does not offer them again.
    for (const slot of held) {
      if (!granted.some((permit) => permit.slot === slot))
        permits.spare.push({ ...slot, leasedAt: -Infinity });
    }
    return { reply, granted };
  } catch (error) {
    // Any of the commands may have been carried out. Slots are released once more; past that, their leases end.
    for (const slot of [...reused, ...taken]) permits.spare.push({ ...slot, leasedAt: -Infinity });
    permits.started = started.concat(permits.started);
    permits.unused.push(...[...offers.map(({ id }) => id), ...unused].slice(0, MOST_UNUSED));
    throw error;
  }
}

/** Keeps a long outage from piling up reports. A permit that is never reported stops counting by itself. */
const MOST_UNUSED = 256;
