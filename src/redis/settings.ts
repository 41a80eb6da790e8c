import type { RateLimit } from '../queues/rate-limit.js';
import type { Quota } from '../sync/quota.js';

/** What all queues of one name must agree on. */
export interface Settings {
  readonly name: string;
  readonly concurrency: number;
  /** Redis counts this quota under a key of its own. */
  readonly rateLimit: RateLimit | undefined;
  readonly lease: number;
  /** In the order of `inStoredOrder`. */
  readonly quotas: readonly Quota[];
}

/** The longest time to live of a key, about 30,000 years. Lua's numbers are exact up to there. */
export const LONGEST_LIFE = 1e15;

/** A quota as it is stored and compared, such as `"tokens":30000/60000:bucket=30000:end`. */
export function termsOf({ unit, limit, per, isBucket, terms }: Quota): string {
  const refill = isBucket ? `bucket=${terms.capacity}` : 'window';
  return `${JSON.stringify(unit) ?? 'starts'}:${limit}/${per}:${refill}:${terms.countsFromEnd ? 'end' : 'start'}`;
}

/** So that processes agree, in whatever order they list their quotas. */
export const inStoredOrder = (quotas: readonly Quota[]): Quota[] =>
  [...quotas].sort((a, b) => (termsOf(a) < termsOf(b) ? -1 : 1));

/**
 * The settings as they are stored and compared, and as errors show them: `concurrency=6 rateLimit=50/60000 lease=10000`.
 * Quotas add their terms, sorted: ` quotas="tokens":30000/60000:bucket=30000:end,starts:500/60000:window:start`.
 * So a process that does not know of quotas has a conflict, and cannot overspend them.
 */
export function textOf({ concurrency, rateLimit, lease, quotas }: Settings): string {
  const rate = rateLimit ? `${rateLimit.limit}/${rateLimit.per}` : 'none';
  const more = quotas.length > 0 ? ` quotas=${quotas.map(termsOf).join()}` : '';
  return `concurrency=${concurrency} rateLimit=${rate} lease=${lease}${more}`;
}

/**
 * The keys of a name, in the order that the script takes them. This is a stored format: see `script.ts`.
 * `learned` comes last, for a process that makes requests. The braces put them all in one hash slot.
 */
export function keysOf(
  { name, lease, quotas }: Settings,
  process: string,
): { slots: string; all: string[]; learned: string } {
  // By UTF-16 unit, since UTF-8 would turn all lone surrogates into one character.
  const escaped = name.replace(/[^\w.-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const prefix = `rx-dispatch:v1:{${escaped}}:`;
  // Taking a slot expires everyone's slots by the caller's own lease, and does so before the script has
  // compared the settings. With the lease in the key, a process that disagrees cannot evict anyone.
  const slots = `${prefix}slots:${lease}`;
  const others = ['settings', 'barrier', 'hold', 'starts', 'line', 'present'];
  if (quotas.length > 0) others.push(`quota:v1:heard:${process}`);
  quotas.forEach((_, index) =>
    others.push(...['state', 'due', 'amounts', 'layers'].map((key) => `quota:v1:${index}:${key}`)),
  );
  return { slots, all: [slots, ...others.map((key) => prefix + key)], learned: `${prefix}learned:v1` };
}

/** Whether Redis counts starts, so that even a task in another's slot needs a permit. */
export const countsStarts = ({ rateLimit, quotas }: Settings): boolean => !!rateLimit || quotas.length > 0;

/** How long a lease is trusted after it was asked for. The rest is the margin in which to cancel its task. */
export const trustedFor = ({ lease }: Settings): number => lease * 0.75;

/** The age at which a lease is renewed. */
export const renewedAfter = ({ lease }: Settings): number => lease / 4;

/** How long a process keeps its place in the line without asking again. */
export const presentFor = ({ lease }: Settings): number => Math.min(lease, 1000);

export const longestPeriod = ({ rateLimit, quotas }: Settings): number =>
  Math.max(rateLimit?.per ?? 0, ...quotas.map(({ per }) => per));
