// `Redis` has the same commands, but ioredis 5.0 does not export it by name.
import type { Cluster } from 'ioredis';
import type { LearnedReply, LearnedRequest } from './learned-quotas.js';
import { SCRIPT } from './script.js';
import {
  keysOf,
  LONGEST_LIFE,
  longestPeriod,
  presentFor,
  termsOf,
  textOf,
  type Settings,
} from './settings.js';
import { SLOT_SCRIPT } from './slot-script.js';

/** The part of an ioredis client, `Redis` or `Cluster`, that a `RedisQueue` uses. */
export type RedisClient = Pick<Cluster, 'eval' | 'evalsha' | 'zrem'> & {
  readonly status: string;
};

/** A reentrant task counts against the rate limit, and takes no slot. */
export type Kind = 'task' | 'barrier' | 'reentrant';

/** What the next task needs. */
export interface Need {
  readonly kind: Kind;
  /** A running task may be waiting for it, so it must not wait behind a barrier that waits for that task. */
  readonly passesLine: boolean;
  /** What it costs, for each quota. */
  readonly amounts: readonly number[];
  /** The room that it needs in the quotas that are learned from headers, by unit. Empty if the process makes no requests. */
  readonly room: readonly number[];
}

/** Something that has happened to a quota in this process. The script acts on each number once. */
export interface QuotaNews {
  readonly number: number;
  readonly is: 'start' | 'settle' | 'change' | 'report';
  readonly quota: number;
  readonly id?: string;
  readonly amount?: number;
  /** The charge before a change. */
  readonly was?: number;
  /** When a report ends: by `performance.now()`, and as it is sent. */
  readonly until?: number;
  readonly resetIn?: number | undefined;
}

export interface QuotaRequest {
  readonly sentAt: number;
  readonly news: readonly QuotaNews[];
  /** For each quota, the held charges whose leases to renew, if that is due. */
  readonly held: readonly (readonly string[])[];
  readonly renews: boolean;
}

export interface QuotaReading {
  /** What is left beside the permits that have been given. Below 0 it is a debt. */
  readonly room: number;
  readonly emptiesIn: number;
  readonly isInTheWay: boolean;
}

/** One process's message to the script. With no need it leaves the line. Permits are named by their ids. */
export interface Request extends Partial<Need> {
  /** The permits that it wants, each with the slot that it has taken for it. */
  readonly offers: readonly { id: string; slot: string | undefined }[];
  readonly started: readonly string[];
  readonly unused: readonly string[];
  readonly kept: readonly string[];
  /** Milliseconds for which to hold every process. */
  readonly hold: number;
  readonly quotas: QuotaRequest;
  readonly learned: LearnedRequest | undefined;
}

export type Obstacle =
  'none' | 'hold' | 'barrier' | 'readers' | 'slots' | 'rate' | 'quota' | 'learned' | 'line';

export interface Reply {
  readonly obstacle: Obstacle;
  /** When a hold, the rate window or a quota will be out of the way, in milliseconds from now. */
  readonly wait: number;
  /** How many processes are ahead in the line. */
  readonly rank: number;
  /** How many more permits could have been given. */
  readonly room: number;
  readonly admitted: readonly string[];
  readonly readings: readonly QuotaReading[];
  readonly learned: LearnedReply | undefined;
}

/** The name is in use with other settings. */
export class Conflict extends Error {
  constructor(readonly theirs: string) {
    super(`its settings are ${theirs}`);
  }
}

/** How long the first process in the line may be passed. After that, all go in turn. */
const PATIENCE = 20;

/** A Lua script, which is sent by its hash once that is known. */
class Script {
  #sha: string | undefined;

  constructor(private readonly source: string) {}

  async run(client: RedisClient, keys: string[], ...args: string[]): Promise<unknown> {
    if (this.#sha === undefined) {
      void sha1(this.source).then((sha) => (this.#sha = sha));
      return client.eval(this.source, keys.length, ...keys, ...args);
    }
    try {
      return await client.evalsha(this.#sha, keys.length, ...keys, ...args);
    } catch (error) {
      // The server has not seen the script yet, or has restarted. `EVAL` leaves it there for the next time.
      if (!String(error).includes('NOSCRIPT')) throw error;
      return client.eval(this.source, keys.length, ...keys, ...args);
    }
  }
}

/** The name that Redis knows a script by. To ask Redis for it would need the right to `SCRIPT`. */
async function sha1(script: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-1', new TextEncoder().encode(script));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

const LEASE = /* @__PURE__ */ new Script(SLOT_SCRIPT);
const ADMIT = /* @__PURE__ */ new Script(SCRIPT);

/** The commands for one name. Each method sends at once, and leaves it to the caller to bound the wait. */
export class Store {
  readonly #process = crypto.randomUUID();
  readonly #keys: ReturnType<typeof keysOf>;
  readonly #concurrency: number;
  #lastId = 0;

  constructor(
    readonly client: RedisClient,
    readonly settings: Settings,
  ) {
    this.#keys = keysOf(settings, this.#process);
    this.#concurrency = Math.min(settings.concurrency, Number.MAX_SAFE_INTEGER);
  }

  /** The client will not connect again by itself. One that was closed while it was reconnecting keeps that status. */
  get isClosed(): boolean {
    const { status, manuallyClosing } = this.client as RedisClient & { manuallyClosing?: boolean };
    return status === 'end' || (status === 'reconnecting' && !!manuallyClosing);
  }

  /** A name for a slot or a permit that no other process will use. */
  newId(): string {
    return `${this.#process}:${++this.#lastId}`;
  }

  /** Takes a slot if one is free. That alone lets nothing start: the script must admit it. */
  take(slot: string): Promise<boolean> {
    return this.#lease(slot, this.#concurrency);
  }

  /** Starts a slot's lease afresh, unless it has run out. */
  renew(slot: string): Promise<boolean> {
    return this.#lease(slot, 0);
  }

  async release(slot: string): Promise<void> {
    await this.client.zrem(this.#keys.slots, slot);
  }

  /** Runs the script. It rejects with a `Conflict` if the settings are not those of the name. */
  async admit({ quotas, ...request }: Request): Promise<Reply> {
    const { settings } = this;
    const { lease, rateLimit } = settings;
    const ask = {
      ...request,
      limit: rateLimit?.limit,
      per: rateLimit?.per,
      news: quotas.news,
      quotas: settings.quotas.map((quota, index) => ({
        terms: termsOf(quota),
        limit: quota.limit,
        per: quota.per,
        size: quota.terms.capacity,
        isBucket: quota.isBucket,
        hasUnit: quota.unit !== undefined,
        held: quotas.held[index],
      })),
      process: this.#process,
      settings: textOf(settings),
      concurrency: this.#concurrency,
      lease,
      keepFor: Math.min(Math.ceil(lease + longestPeriod(settings)), LONGEST_LIFE),
      longestLife: LONGEST_LIFE,
      presentFor: presentFor(settings),
      patience: PATIENCE,
    };
    const [obstacle, wait, rank, room, text = '', learned, ...admitted] = (await ADMIT.run(
      this.client,
      request.learned ? [...this.#keys.all, this.#keys.learned] : this.#keys.all,
      JSON.stringify(ask),
    )) as string[];
    if (obstacle === 'conflict') throw new Conflict(text);
    return {
      obstacle: obstacle as Obstacle,
      wait: Number(wait),
      rank: Number(rank),
      room: Number(room),
      admitted,
      readings: JSON.parse(text) as QuotaReading[],
      learned: learned ? (JSON.parse(learned) as LearnedReply) : undefined,
    };
  }

  async #lease(slot: string, limit: number): Promise<boolean> {
    const args = [slot, this.settings.lease, limit].map(String);
    // With ioredis's `stringNumbers`, the answer is a string.
    return Number(await LEASE.run(this.client, [this.#keys.slots], ...args)) === 1;
  }
}
