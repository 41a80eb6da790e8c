/** What all queues of one name must agree on. */
export interface Settings {
  readonly name: string;
  readonly concurrency: number;
  readonly rateLimit: { readonly limit: number; readonly per: number } | undefined;
  readonly lease: number;
}

/** The settings as they are stored and compared, and as errors show them. */
export function textOf({ concurrency, rateLimit, lease }: Settings): string {
  const rate = rateLimit ? `${rateLimit.limit}/${rateLimit.per}` : 'none';
  return `concurrency=${concurrency} rateLimit=${rate} lease=${lease}`;
}

/**
 * The keys of a name, in the order that the script takes them. This is a stored format: see docs/redis.md.
 * The braces put them all in one hash slot.
 */
export function keysOf({ name, lease }: Settings): { slots: string; all: string[] } {
  // By UTF-16 unit, since UTF-8 would turn all lone surrogates into one character.
  const escaped = name.replace(/[^\w.-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const prefix = `rx-dispatch:v1:{${escaped}}:`;
  // redis-semaphore expires everyone's slots by the caller's own lease, and does so before the script has
  // compared the settings. With the lease in the key, a process that disagrees cannot evict anyone.
  const slots = `${prefix}slots:${lease}`;
  const others = ['settings', 'barrier', 'hold', 'starts', 'line', 'present'];
  return { slots, all: [slots, ...others.map((key) => prefix + key)] };
}

/** How long a lease is trusted after it was asked for. The rest is the margin in which to cancel its task. */
export const trustedFor = ({ lease }: Settings): number => lease * 0.75;

/** The age at which a lease is renewed. */
export const renewedAfter = ({ lease }: Settings): number => lease / 4;

/** How long a process keeps its place in the line without asking again. */
export const presentFor = ({ lease }: Settings): number => Math.min(lease, 1000);
