import type { Gate } from '../engine/gate.js';
import { borrowsSlot, type Job } from '../engine/job.js';
import { guarded } from '../platform/report.js';
import type { QueueCore } from '../queues/queue-core.js';
import { sharers } from '../requests/limits/sharing.js';
import type { Task } from '../tasks/task.js';
import { Deadline, NoAnswer } from './deadline.js';
import { exchange, type Order, type Parties } from './exchange.js';
import { ExchangeLoop, type Pause } from './exchange-loop.js';
import { failForClosedClient, failForConflict, failForLostLease } from './faults.js';
import { LearnedQuotas } from './learned-quotas.js';
import { Leases } from './leases.js';
import { NestedWatch } from './nested-watch.js';
import { announceOutage, Outage, SILENT } from './outage.js';
import { isWithin, Permits, type Permit } from './permits.js';
import { Refusal } from './refusal.js';
import { countsStarts, presentFor, trustedFor } from './settings.js';
import { SharedQuotas } from './shared-quotas.js';
import { Conflict, type Reply, type Store, type Need } from './store.js';

/** Permits are not used this long after Redis was last heard: it may be away, or a hold may have begun. */
const FRESH_FOR = 250;
/** A queue that waits for its turn in a target keeps one permit past this time, and checks on it this often. */
const LINGER = 50;
/** About 25 days. A hold of `Infinity` would leave a key for ever. */
const LONGEST_HOLD = 2 ** 31;

/** Gets a queue its permits from Redis. It is one contender for the whole process, however many tasks wait. */
export class RedisGate implements Gate {
  readonly #permits = new Permits();
  readonly #exchanges = new ExchangeLoop(
    () => this.#step(),
    () => this.core.refresh(),
  );
  readonly #leases: Leases;
  readonly #quotas: SharedQuotas;
  /** Undefined until a request has the queue as its scope. */
  #learned: LearnedQuotas | undefined;
  readonly #parties: Parties;
  readonly #nested: NestedWatch;
  /** The question that was last answered with no, until it no longer stands. */
  #need: Need | undefined;
  #refusal: Refusal | undefined;
  /** How many slots were free at the last reply. Trying for more would be commands in vain. */
  #room = Infinity;
  #isInLine = false;
  #isRenewalDue = false;
  /** The end of a hold that Redis has not been told of. */
  #holdUntil = 0;
  /** When the last exchange that succeeded was sent, and when it was answered. */
  #sentAt = 0;
  #heardAt = 0;
  #outage: Outage | undefined;

  constructor(
    private readonly core: QueueCore,
    private readonly store: Store,
  ) {
    this.#leases = new Leases(
      store.settings,
      () => {
        this.#isRenewalDue = true;
        this.#exchanges.request();
      },
      (job, slot) => {
        failForLostLease(job as Task, core, store.settings);
        this.#permits.spare.push(slot);
        this.#exchanges.request();
      },
    );
    const onNews = (isTighter: boolean): void => {
      if (isTighter) this.#permits.giveBack();
      this.#exchanges.request();
    };
    this.#quotas = new SharedQuotas(store.settings, onNews);
    const isLearnedInTheWay = (): boolean => !!this.#refusal?.isForLearnedQuota;
    sharers.set(
      core,
      (own) => (this.#learned = new LearnedQuotas(own, this.#permits, onNews, isLearnedInTheWay)),
    );
    core.budget?.meters.push(...this.#quotas.install(() => this.#refusal?.quota));
    this.#nested = new NestedWatch(core);
    this.#parties = {
      store,
      permits: this.#permits,
      leases: this.#leases,
      deadline: new Deadline(store.settings, (error) => this.#outage?.note(error)),
      onLateAnswer: () => {
        this.#leases.inspect();
        this.#exchanges.request();
      },
    };
  }

  get obstacle(): string | undefined {
    if (this.#isDisconnected)
      return `Redis, which is away (the client's status is "${this.store.client.status}")`;
    if (this.#outage) return this.#outage.text;
    return this.#exchanges.isStalled ? SILENT : this.#refusal?.text;
  }

  ask(barrier: boolean, job: Job): boolean {
    if (this.#needsNoPermit(job)) return true;
    const permits = this.#permits;
    const kind = borrowsSlot(job) ? 'reentrant' : barrier ? 'barrier' : 'task';
    const need: Need = {
      kind,
      passesLine: job.lane !== undefined,
      amounts: this.#quotas.amountsOf(job.cost),
      room: this.#learned?.roomFor(job.cost) ?? [],
    };
    if (!permits.cover(need)) permits.giveBack();
    this.#dropExpired();
    if (permits.ready.length > 0 && performance.now() - this.#heardAt < FRESH_FOR && !this.#isDisconnected) {
      this.#need = undefined;
      return true;
    }
    if (!this.#need) permits.runShort();
    // The same question comes in every drain, and must not cut the pause between two polls short.
    if (!isSame(need, this.#need)) this.#exchanges.request();
    this.#need = need;
    return false;
  }

  enter(job: Job): void {
    if (this.#needsNoPermit(job)) return;
    const { id, slot } = this.#permits.use();
    this.#quotas.permit = id;
    if (slot) this.#leases.add(job, slot);
    // The exchange comes after the task's synchronous part, so the start is never counted too early.
    this.#exchanges.request();
  }

  leave(job: Job): void {
    const slot = this.#leases.remove(job);
    if (slot) this.#permits.spare.push(slot);
    this.#exchanges.request();
  }

  withdraw(): void {
    this.#need = this.#refusal = undefined;
    this.#room = Infinity;
    this.#permits.giveBack();
    this.#exchanges.request();
  }

  hold(ms: number): void {
    this.#holdUntil = Math.max(this.#holdUntil, performance.now() + Math.min(ms, LONGEST_HOLD));
    this.#permits.giveBack();
    this.#exchanges.request();
  }

  /** Resolves when Redis has all back that no task uses. If it is away, the leases end by themselves. */
  flush(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#isDisconnected ? 0 : this.store.settings.lease);
      this.#exchanges.flush(() => resolve(clearTimeout(timer)));
    });
  }

  get #isDisconnected(): boolean {
    const { status } = this.store.client;
    // A client that connects for the first time, or will at its first command, is not away.
    return status !== 'ready' && (this.#heardAt > 0 || !['wait', 'connecting', 'connect'].includes(status));
  }

  /** A client that is trying to connect keeps all that it is given, and one exchange is enough for that. */
  get #wouldPileUp(): boolean {
    return this.#parties.deadline.isOverdue && !['ready', 'end'].includes(this.store.client.status);
  }

  /** The client has been closed, and no task is the worse for it. */
  get #isShutDown(): boolean {
    return this.store.isClosed && this.core.isIdle;
  }

  /** Listeners have been told of an outage, and are to hear of its end though no task needs Redis by then. */
  get #looksForReturn(): boolean {
    return this.#outage !== undefined && this.core.hasHooks() && !this.core.isClosed && !this.#isShutDown;
  }

  #needsNoPermit(job: Job): boolean {
    return borrowsSlot(job) && !countsStarts(this.store.settings);
  }

  #dropExpired(): void {
    const { ready } = this.#permits;
    if (ready.length === 0) return;
    const isTrusted = ({ slot }: Permit): boolean => !slot || this.#leases.isTrusted(slot);
    const isCounted = performance.now() - this.#sentAt < trustedFor(this.store.settings);
    if (!isCounted || !ready.every(isTrusted)) this.#permits.giveBack();
  }

  async #step(): Promise<Pause | undefined> {
    const order = this.#nextOrder();
    if (!order) return undefined;
    const sentAt = performance.now();
    const holdUntil = this.#holdUntil;
    try {
      if (this.#wouldPileUp) throw new NoAnswer();
      const { reply, granted } = await exchange(this.#parties, order);
      // By the time of the exchange before: if a kept permit lapsed meanwhile, another process has its place.
      this.#dropExpired();
      this.#sentAt = sentAt;
      this.#heardAt = performance.now();
      this.#outage = undefined;
      if (this.#holdUntil === holdUntil) this.#holdUntil = 0;
      this.#quotas.accept(order.quotas, reply.readings);
      if (order.learned && reply.learned) this.#learned?.accept(order.learned, reply.learned, granted.length);
      this.#accept(order, reply, granted);
      guarded(() => this.#nested.note(this.#refusal));
      if (order.renew.length > 0) this.#leases.inspect();
    } catch (error) {
      return this.#fail(order, error);
    } finally {
      this.core.refresh();
      if (!this.#isShutDown) announceOutage(this.core, this.#outage);
    }
    return this.#nextPause();
  }

  #fail({ need }: Order, error: unknown): Pause | undefined {
    const { settings, client } = this.store;
    this.#permits.giveBack();
    if (error instanceof Conflict) {
      this.#outage = undefined;
      this.#quotas.forgetNews();
      this.#learned?.forgetNews();
      failForConflict(this.core, settings, error.theirs);
    } else {
      const outage = (this.#outage ??= new Outage());
      outage.note(error);
      if (this.#need && this.store.isClosed) failForClosedClient(this.core);
      // With only slots to hand back, as when the client was closed at shutdown, no task is the worse for it.
      const concernsTasks = need !== undefined || this.core.running > 0;
      if (concernsTasks) outage.warnIfLasting(this.core.title, client.status);
    }
    const isWanted = this.#need !== undefined;
    const hasNews = this.#permits.spare.length > 0 || this.#quotas.hasNews || !!this.#learned?.hasNews;
    const owes = hasNews && (this.#outage?.age ?? 0) < settings.lease;
    const triesAgain = isWanted || owes || this.#holdUntil > performance.now() || this.#looksForReturn;
    return triesAgain ? { ms: presentFor(settings) / 4, keepsAlive: isWanted } : undefined;
  }

  /** Undefined if there is nothing to tell Redis. */
  #nextOrder(): Order | undefined {
    const { core } = this;
    const permits = this.#permits;
    const now = performance.now();
    this.#dropExpired();
    if (now - permits.grantedAt > LINGER) permits.giveBack(1);
    if (!this.store.settings.rateLimit) permits.started.length = 0;
    if (!countsStarts(this.store.settings)) permits.unused.length = 0;

    const hold = Math.max(0, Math.ceil(this.#holdUntil - now));
    const need = permits.ready.length > 0 ? undefined : this.#need;
    const useful = Math.max(1, Math.min(permits.batch, core.waiting, core.concurrency - core.running));
    const most = need?.kind === 'task' ? useful : 1;
    const slots = permits.ready.flatMap(({ slot }) => slot ?? []);
    const renew = slots
      .concat(this.#isRenewalDue ? this.#leases.all() : [])
      .filter((slot) => this.#leases.isDue(slot));
    this.#isRenewalDue = false;

    const { ready, spare, started, unused } = permits;
    const hasNews = [renew, ready, spare, started, unused].some((list) => list.length > 0);
    const isWanted = this.#isInLine || this.#quotas.wantsExchange || this.#learned?.wantsExchange;
    if (!need && !hold && !hasNews && !isWanted && !this.#looksForReturn) return undefined;
    const quotas = this.#quotas.request();
    const learned = this.#learned?.request();
    return { need, most, mostNew: hold > 0 ? 0 : this.#room, hold, renew, quotas, learned };
  }

  #accept({ need }: Order, reply: Reply, granted: Permit[]): void {
    const permits = this.#permits;
    this.#isInLine = need !== undefined && granted.length === 0;
    if (reply.obstacle === 'hold' || !this.#quotas.allow(permits.need.amounts, permits.ready.length))
      permits.giveBack();
    if (need && need.kind === this.#need?.kind) {
      this.#room = reply.room;
      this.#refusal =
        this.#isInLine && reply.room === 0
          ? new Refusal(this.store.settings, reply, this.#refusal)
          : undefined;
      const isAllowed =
        this.#quotas.allow(need.amounts, granted.length) && this.#learned?.allowsPermits !== false;
      if (granted.length > 0 && this.#holdUntil === 0 && isAllowed) {
        this.#need = undefined;
        return permits.receive(granted, need);
      }
    }
    for (const permit of granted) permits.discard(permit);
  }

  #nextPause(): Pause | undefined {
    const { ready, spare, unused } = this.#permits;
    const isWorthAsking = this.#need !== undefined && ready.length === 0 && !this.#refusal;
    if (isWorthAsking || spare.length + unused.length > 0) this.#exchanges.request();
    const ms =
      ready.length > 0 ? Math.min(LINGER, presentFor(this.store.settings) / 4) : this.#refusal?.pause;
    return ms === undefined ? undefined : { ms, keepsAlive: true };
  }
}

const isSame = (need: Need, other: Need | undefined): boolean =>
  !!other && isWithin(need, other) && isWithin(other, need);
