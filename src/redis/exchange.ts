import { noop } from 'rxjs';
import { NoAnswer, type Deadline } from './deadline.js';
import type { LearnedRequest } from './learned-quotas.js';
import type { Leases, Slot } from './leases.js';
import type { Permits, Permit } from './permits.js';
import type { Need, QuotaRequest, Reply, Store } from './store.js';

/** What one exchange is to get done, beside reporting what Redis has yet to hear of the permits. */
export interface Order {
  readonly need: Need | undefined;
  /** How many permits could be used, and how many of them are worth taking a new slot for. */
  readonly most: number;
  readonly mostNew: number;
  readonly hold: number;
  readonly renew: readonly Slot[];
  readonly quotas: QuotaRequest;
  readonly learned: LearnedRequest | undefined;
}

/** What all exchanges of one queue work with. */
export interface Parties {
  readonly store: Store;
  readonly permits: Permits;
  readonly leases: Leases;
  readonly deadline: Deadline;
  /** An answer has come after its deadline, and has left something to give back or to renew. */
  readonly onLateAnswer: () => void;
}

/**
 * One round trip: it releases, renews and takes slots, and runs the script, all in one pipeline. A permit's slot
 * is taken before the script admits it, so a barrier that finds itself alone in the slots is alone.
 *
 * If it rejects, nothing was granted, nothing counts as renewed yet, and `permits` has what is still to be reported.
 */
export async function exchange(
  { store, permits, leases, deadline, onLateAnswer }: Parties,
  { need, most, mostNew, hold, renew, quotas, learned }: Order,
): Promise<{ reply: Reply; granted: Permit[] }> {
  const sentAt = performance.now();
  const takesSlots = need !== undefined && need.kind !== 'reentrant';
  // A failed task's slot stays taken until the hold is in force, or another process would start in it.
  const spare = hold > 0 ? [] : permits.spare.splice(0);
  const reused = takesSlots
    ? spare.filter((slot) => !slot.isSpent && !leases.isDue(slot)).slice(0, most)
    : [];
  const released = spare.filter((slot) => !reused.includes(slot));
  const count = takesSlots ? Math.min(most - reused.length, mostNew) : 0;
  const taken = Array.from({ length: count }, (): Slot => ({ id: store.newId(), leasedAt: sentAt }));
  const slots = need?.kind === 'reentrant' ? [undefined] : [...reused, ...taken];
  const offers = slots.map((slot): Permit => ({ id: store.newId(), slot }));
  const started = permits.started.splice(0);
  const unused = permits.unused.splice(0);

  // A command that has missed the deadline may yet be carried out, even after those of a later exchange.
  let isAbandoned = false;
  const take = async (slot: Slot): Promise<void> => {
    slot.isHeld = await store.take(slot.id);
    if (isAbandoned && slot.isHeld) {
      permits.spend([slot]);
      onLateAnswer();
    }
  };
  const release = async (slot: Slot): Promise<void> => {
    await store.release(slot.id);
    slot.isHeld = false;
  };
  const extend = async (slot: Slot): Promise<boolean> => {
    const wasLive = await store.renew(slot.id);
    if (isAbandoned) onLateAnswer();
    return wasLive;
  };
  const countLate = (renewed: boolean[]): void => {
    for (const slot of renew.filter((slot, index) => renewed[index] && leases.isTrusted(slot))) {
      slot.leasedAt = Math.max(slot.leasedAt, sentAt);
    }
  };
  const admit = async (): Promise<Reply> => {
    const kept = permits.ready.map(({ id }) => id);
    const offered = offers.map(({ id, slot }) => ({ id, slot: slot?.id }));
    const reply = await store.admit({
      ...need,
      offers: offered,
      started,
      unused,
      kept,
      hold,
      quotas,
      learned,
    });
    if (isAbandoned) {
      permits.unused.push(...reply.admitted);
      onLateAnswer();
    }
    return reply;
  };

  const answers = allAnswers([
    allAnswers(released.map(release)),
    allAnswers(renew.map(extend)),
    allAnswers(taken.map(take)),
    admit(),
  ]);
  try {
    const [, renewed, , reply] = await deadline.meet(answers, need !== undefined);
    // Only with the script's answer too, since it is the script that keeps a barrier in force.
    renew.forEach((slot, index) => (slot.leasedAt = renewed[index] ? sentAt : -Infinity));
    const granted = offers.filter(({ id }) => reply.admitted.includes(id));
    const held = [...reused, ...taken.filter((slot) => slot.isHeld)];
    permits.spend(held.filter((slot) => !granted.some((permit) => permit.slot === slot)));
    return { reply, granted };
  } catch (error) {
    // Any of the commands may have been carried out.
    permits.spend([...reused, ...taken]);
    isAbandoned = error instanceof NoAnswer;
    // A release that was refused or lost would keep the slot from everyone for the rest of its lease.
    const owed = released.filter((slot) => isAbandoned || slot.isHeld);
    permits.spend(owed.filter((slot) => sentAt - slot.leasedAt < store.settings.lease));
    // Redis may have turned slow, and the next renewal would then be answered too late.
    if (isAbandoned) answers.then(([, renewed]) => countLate(renewed), noop);
    permits.started = started.concat(permits.started);
    permits.unused.push(...[...offers.map(({ id }) => id), ...unused].slice(0, MOST_UNUSED));
    throw error;
  }
}

/** `Promise.all`, but it rejects only when no command is under way any more. */
async function allAnswers<T extends readonly unknown[] | []>(commands: T) {
  await Promise.allSettled(commands);
  return Promise.all(commands);
}

/** Keeps a long outage from piling up reports. A permit that is never reported stops counting by itself. */
const MOST_UNUSED = 256;
