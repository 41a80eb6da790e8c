import { borrowsSlot, Offer, oldest, type Entry, type Job } from './job.js';
import type { Hold, Node } from './node.js';
import { Ranking } from './ranking.js';

/**
 * A way to the root for jobs that do not wait their turn. They pass older jobs and waiting barriers, and start
 * ahead of every offer, oldest first. Budgets and gates apply to them all.
 */
export class Lane {
  /**
   * @param takesSlot If not, the lane's jobs run in another job's slot, and no concurrency, suspension or running
   * barrier stops them.
   * @param passes Whether the lane passes a hold. Refresh the held queue whenever the answer changes.
   * @param end Above `node` the jobs go on in `next`. So a target does not get a lane for each of its children.
   */
  constructor(
    readonly takesSlot: boolean,
    readonly passes: (hold: Hold) => boolean,
    readonly end?: { readonly node: Node; readonly next: Lane },
  ) {}

  /** Has `job` wait in this lane. The job's queue has to be refreshed afterwards. */
  add(job: Job): void {
    (job.node.lanes ??= new Lanes(job.node)).add(job, this);
  }
}

/** The part of one lane that is in one queue. */
class Section {
  readonly own = new Ranking(oldest);
  readonly fromBelow = new Ranking(oldest);
  readonly offer = new Offer();
  offeredTo: Section | undefined = undefined;
}

/**
 * The lanes through one queue. As with its line, the queue offers its target the one job of each lane that could
 * start, so nobody has to search for that job.
 */
export class Lanes {
  readonly #sections = new Map<Lane, Section>();
  readonly #places = new Map<Job, { section: Section; entry: Entry }>();

  constructor(private readonly node: Node) {}

  add(job: Job, lane: Lane): void {
    this.delete(job);
    // Not the job itself, whose links may be in use: the job can have a place in the line as well.
    const entry = Object.assign(new Offer(), { job, age: job.age });
    const section = this.#sectionOf(lane);
    section.own.add(entry);
    this.#places.set(job, { section, entry });
  }

  delete(job: Job): void {
    const place = this.#places.get(job);
    place?.section.own.delete(place.entry);
    this.#places.delete(job);
  }

  /** The oldest job that this queue would let start, in any lane. */
  oldest(): Job | undefined {
    let job: Job | undefined;
    for (const { offer } of this.#sections.values()) job = older(job, offer.job);
    return job;
  }

  /** The barrier at the head of the lane that `job` waits in here. Nothing in that lane passes the barrier. */
  barrierBefore(job: Job): Job | undefined {
    const first = this.#places.get(job)?.section.own.best()?.job;
    return first !== job && first?.barrier && !borrowsSlot(first) ? first : undefined;
  }

  /** Brings the offers to the target up to date. Says whether any job is left in a lane. */
  renew(): boolean {
    const { node } = this;
    for (const [lane, section] of this.#sections) {
      const own = section.own.best()?.job;
      const fromBelow = section.fromBelow.best()?.job;
      const mustBeAlone = lane.takesSlot && own?.barrier && node.running > 0;
      const first = this.#isOpen(lane) ? older(mustBeAlone ? undefined : own, fromBelow) : undefined;
      const job = first && node.budget?.admits(first) === false ? undefined : first;
      if (job !== section.offer.job) this.#offer(section, lane, job);
      if (!own && !fromBelow) this.#sections.delete(lane);
    }
    return this.#sections.size > 0;
  }

  /** Takes the offers back from a target that the queue is about to leave. */
  withdraw(): void {
    for (const [lane, section] of this.#sections) this.#offer(section, lane, undefined);
  }

  #isOpen(lane: Lane): boolean {
    const { node } = this;
    if (node.refused || (node.hold && !lane.passes(node.hold))) return false;
    return !lane.takesSlot || node.hasSlot();
  }

  #offer(section: Section, lane: Lane, job: Job | undefined): void {
    const { offer } = section;
    const { parent } = this.node;
    section.offeredTo?.fromBelow.delete(offer);
    section.offeredTo = undefined;
    offer.job = job;
    if (!job || !parent) return;
    offer.age = job.age;
    parent.lanes ??= new Lanes(parent);
    section.offeredTo = parent.lanes.#sectionOf(lane.end?.node === this.node ? lane.end.next : lane);
    section.offeredTo.fromBelow.add(offer);
  }

  #sectionOf(lane: Lane): Section {
    let section = this.#sections.get(lane);
    if (!section) this.#sections.set(lane, (section = new Section()));
    return section;
  }
}

const older = (a: Job | undefined, b: Job | undefined): Job | undefined =>
  a && (!b || a.age < b.age) ? a : b;
