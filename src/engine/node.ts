import type { Bill } from './bill.js';
import type { Budget } from './budget.js';
import type { Dispatcher } from './dispatcher.js';
import type { Gate } from './gate.js';
import { borrowsSlot, isInSlot, Offer, type Entry, type Job } from './job.js';
import type { Lane, Lanes } from './lane.js';
import type { Line } from './line.js';
import { List, type Linked } from './list.js';

/** Stops a queue, except for the lanes that pass the hold. This much is what a lane goes by; `TaskHold` has the rest. */
export interface Hold {
  /** What the hold waits for now. */
  readonly step: 'delay' | 'recover' | 'probe';
  /** Whether the time has come for a probe, and none runs. */
  readonly wantsProbe: boolean;
  /** Gives up all that would keep the hold in force once the queue's tasks have been cancelled. */
  cancel(): void;
}

let lastAge = 0;

/** The age of the latest job to become ready, on any queue. */
export const latestAge = (): number => lastAge;

/**
 * One queue in the tree. Every change ends in `#update`, which walks to the root and brings the counts and
 * the offers on the way up to date, so the root always knows which job is next.
 */
export class Node implements Linked<Node> {
  prev: Node | undefined = undefined;
  next: Node | undefined = undefined;
  /** The children that have a job or a hold. A parent forgets idle children, so they can be collected. */
  readonly busy = new List<Node>();
  /** This queue's entry in the line of its target. */
  readonly offer = new Offer();
  /** Undefined while no job waits in a lane here, and none is on offer from below. */
  lanes: Lanes | undefined = undefined;

  /** These three count the queues below as well. `load` is jobs and holds, and the root has none. */
  running = 0;
  waiting = 0;
  load = 0;

  suspensions = 0;
  hold: Hold | undefined = undefined;
  runsBarrier = false;
  budget: Budget | undefined = undefined;
  gate: Gate | undefined = undefined;
  /** The gate has said no, and is yet to be asked again. */
  refused = false;

  /** Own jobs that do not wait in the line. */
  readonly #unlisted = new List<Entry>();

  constructor(
    readonly dispatcher: Dispatcher,
    public parent: Node | undefined,
    /** It may be replaced only while the queue is being made. */
    public line: Line,
    public concurrency: number,
    public priority: number | undefined,
  ) {}

  /** Counts a job that is not ready yet. */
  accept(job: Job): void {
    job.state = 'pending';
    this.#unlisted.push(job);
    this.#update(1, 0, 1);
  }

  /** Makes a new, pending or parked job ready. A new job that has an `age` already takes that place in line. */
  enqueue(job: Job): void {
    const { state, lane } = job;
    job.state = 'ready';
    if (state !== 'parked') {
      if (job.age === 0 || state === 'pending') job.age = ++lastAge;
      job.priority = job.currentPriority;
    }
    if (lane !== undefined) {
      if (state === 'new') this.#unlisted.push(job);
      lane.add(job);
    } else {
      if (state !== 'new') this.#unlisted.remove(job);
      if (state === 'parked') this.line.restore(job);
      else this.line.add(job);
      this.lanes?.delete(job);
    }
    const added = state === 'new' ? 1 : 0;
    this.#update(added, 0, added);
  }

  /** Takes the slots for a ready or parked job. Returns the job's charges, if one of its queues has a budget. */
  occupy(job: Job): Bill | undefined {
    const isInLine = job.state === 'ready' && job.lane === undefined;
    if (isInLine) this.line.takeTurn?.(job);
    this.#stopWaiting(job);
    job.state = 'running';
    const slots = borrowsSlot(job) ? 0 : 1;
    if (slots && job.barrier) this.runsBarrier = true;
    let bill: Bill | undefined;
    for (let node: Node = this; node.parent !== undefined; node = node.parent) {
      if (isInLine) node.parent.line.takeTurn?.(node.offer);
      node.gate?.enter(job);
      if (node.budget !== undefined) bill = node.budget.charge(job, bill);
    }
    this.#update(-1, slots, 0);
    return bill;
  }

  /** Keeps the place of a job that is ready or in a slot. The job does not start until enqueued again. */
  park(job: Job): void {
    const wasInSlot = isInSlot(job);
    this.#stopWaiting(job);
    job.state = 'parked';
    if (wasInSlot) this.#update(1, -this.#free(job), 0);
    else this.refresh();
  }

  /**
   * Gives a job that is in a slot a new place, behind the jobs that wait. The job stays ahead of each fence on its way,
   * so on a serial queue, where the job is the fence, it keeps its place.
   */
  moveBack(job: Job): void {
    let age = ++lastAge;
    for (let node: Node | undefined = this; node !== undefined; node = node.parent)
      if (node.line.fence !== undefined) age = Math.min(age, node.line.fence.age - 1);
    if (job.lane === undefined) job.age = Math.max(job.age, age);
  }

  /** Takes a job that is in no slot out of the line for good. From now on the job waits in `lane` when ready. */
  moveToLane(job: Job, lane: Lane): void {
    this.lanes?.delete(job);
    if (job.lane === undefined && job.state === 'parked') this.line.vacate(job);
    if (job.lane === undefined && job.state === 'ready') {
      this.line.delete(job);
      this.#unlisted.push(job);
    }
    job.lane = lane;
    if (job.state === 'ready') this.offerInLane(job, lane);
    else this.refresh();
  }

  /** Lets a parked job start through `lane` too, and keep its place. This ends when the job starts, is enqueued or is removed. */
  offerInLane(job: Job, lane: Lane): void {
    lane.add(job);
    this.refresh();
  }

  /** Takes a job out, whatever its state. */
  remove(job: Job): void {
    const { state, lane } = job;
    const wasInSlot = isInSlot(job);
    job.state = 'done';
    if (state === 'new') return;
    this.lanes?.delete(job);
    if (state === 'ready' && lane === undefined) this.line.delete(job);
    else this.#unlisted.remove(job);
    if (lane === undefined && (wasInSlot || state === 'parked')) this.line.vacate(job);
    if (wasInSlot) this.#update(0, -this.#free(job), -1);
    else this.#update(-1, 0, -1);
  }

  /** Call when a job's `currentPriority` has changed. The job keeps its age. */
  reprioritize(job: Job): void {
    const priority = job.currentPriority;
    if (job.state === 'ready' && job.lane === undefined) this.line.reprioritize(job, priority);
    else job.priority = priority;
    this.refresh();
  }

  setHold(hold: Hold | undefined): void {
    this.hold = hold;
    this.#update(0, 0, hold !== undefined ? 1 : -1);
  }

  /** Call after changing a limit, a suspension, or what passes the hold. */
  refresh(): void {
    this.#update(0, 0, 0);
  }

  /** Moves this queue, in which no job has started, to another parent. */
  moveTo(parent: Node): void {
    const { waiting, load, offer } = this;
    const before = this.parent as Node;
    if (offer.job !== undefined) before.line.delete(offer);
    offer.job = undefined;
    this.lanes?.withdraw();
    if (load > 0) before.busy.remove(this);
    before.#update(-waiting, 0, -load);

    this.parent = parent;
    if (load > 0) parent.busy.push(this);
    parent.#update(waiting, 0, load);
    for (const node of this.subtree()) {
      for (const entry of node.line.all()) {
        const { job } = entry;
        if (job === entry && job.priority !== job.currentPriority)
          node.line.reprioritize(job, job.currentPriority);
      }
      node.refresh();
    }
  }

  /** Whether this queue's own limits let an ordinary job start, if it costs nothing but that start. */
  isOpen(): boolean {
    return this.hold === undefined && this.hasSlot() && !this.budget?.fitsIn(undefined);
  }

  hasSlot(): boolean {
    return this.running < this.concurrency && this.suspensions === 0 && !this.runsBarrier;
  }

  defaultPriority(): number {
    let node: Node | undefined = this;
    while (node !== undefined && node.priority === undefined) node = node.parent;
    return node?.priority ?? 0;
  }

  /** Whether this is `other` or a queue below it. */
  isWithin(other: Node): boolean {
    let node: Node | undefined = this;
    while (node !== undefined && node !== other) node = node.parent;
    return node !== undefined;
  }

  /** This queue and the busy ones below it, parents first. */
  subtree(): this[] {
    const nodes: Node[] = [this];
    for (const node of nodes)
      for (let child = node.busy.first; child !== undefined; child = child.next) nodes.push(child);
    return nodes as this[];
  }

  /** This queue's own jobs, in no particular order. */
  jobs(): Job[] {
    return this.line
      .all()
      .concat(this.#unlisted.toArray())
      .filter((entry): entry is Job => entry.job === entry);
  }

  #stopWaiting(job: Job): void {
    this.lanes?.delete(job);
    if (job.state !== 'ready' || job.lane !== undefined) return;
    this.line.reserve(job);
    this.#unlisted.push(job);
  }

  /** Returns how many slots the job held in each queue. */
  #free(job: Job): number {
    job.bill?.settleAll();
    if (borrowsSlot(job)) return 0;
    this.runsBarrier = false;
    if (this.dispatcher.gates !== undefined)
      for (let node: Node | undefined = this; node !== undefined; node = node.parent) node.gate?.leave(job);
    return 1;
  }

  /** The entry to offer, if its cost fits. Nothing passes an entry, or a job in a lane, that waits for its cost to fit. */
  #choose(): Entry | undefined {
    const { budget } = this;
    const mayOffer = this.waiting > 0 && this.hold === undefined && !this.refused && this.hasSlot();
    const chosen = mayOffer ? this.line.choose(this.running) : undefined;
    if (budget === undefined) return chosen;
    const fits = chosen !== undefined && !budget.isBlocking && budget.admits(chosen.job as Job);
    budget.endReview();
    return fits ? chosen : undefined;
  }

  /** Brings its offer in `line` up to date, and says whether that has changed. */
  #renewOffer(line: Line): boolean {
    const { offer } = this;
    const chosen = this.#choose();
    const job = chosen?.job;
    const priority = chosen !== undefined ? this.line.priorityOf(chosen) : 0;
    if (job === offer.job && priority === offer.priority) return false;
    if (offer.job !== undefined) line.delete(offer);
    offer.job = job;
    offer.priority = priority;
    if (job !== undefined) {
      offer.age = job.age;
      line.add(offer);
    }
    return true;
  }

  #update(waiting: number, running: number, load: number): void {
    const { dispatcher } = this;
    const { root } = dispatcher;
    let isNews = false;
    for (let node: Node = this; node !== root; node = node.parent as Node) {
      const parent = node.parent as Node;
      node.waiting += waiting;
      node.running += running;
      node.load += load;
      node.budget?.beginReview();
      if (node.lanes !== undefined && !node.lanes.renew()) node.lanes = undefined;
      if (node.refused) dispatcher.gates?.reconsider(node);
      if (load !== 0) {
        if (node.load === load) parent.busy.push(node);
        else if (node.load === 0) parent.busy.remove(node);
      }
      isNews = node.#renewOffer(parent.line);
    }
    root.waiting += waiting;
    root.running += running;
    if (root.lanes !== undefined && !root.lanes.renew()) root.lanes = undefined;
    dispatcher.changed(isNews);
  }
}
