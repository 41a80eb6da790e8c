// The rules of docs/tasks.md, docs/coordination.md and docs/operators.md, as checks on what a user can see.
// They say what may never happen, and leave the order of starts to ../model.ts.
import type { DispatchQueue } from 'rx-dispatch';
import type { CallSpec, QueueSpec } from './program.js';

const MAPPING_APIS = ['dispatchMap', 'orderedMap', 'latestMap', 'chain', 'dispatchFrom'];

/** One call of the library, as its caller sees it. */
export interface Call {
  name: string;
  spec: CallSpec;
  queue: DispatchQueue;
  /** It comes from the program itself, and not from a task or a `recover`. */
  isOutermost: boolean;
  wasClosed: boolean;
  hasStarted: boolean;
  answers: string[];
  dependency?: Call;
  /** The call that was under way when this one heard that it was replaced. */
  successor?: Call;
  cancel(): void;
}

/** Work that has been promised to a caller. */
export interface Debt {
  call: Call;
  isPaid(): boolean;
}

export const pathOf = (queue: DispatchQueue | undefined): DispatchQueue[] =>
  queue ? [queue, ...pathOf(queue.target)] : [];

const limitOf = (queue: DispatchQueue) => ('concurrency' in queue ? Number(queue.concurrency) : 1);

/** Nested work may run in another task's slot, and so may a keyed task that nested work has joined. */
const hasOwnSlot = ({ isOutermost, spec }: Call) => isOutermost && spec.key === undefined;

export class Rules {
  readonly broken = new Set<string>();
  readonly debts: Debt[] = [];
  /** One entry for each attempt whose work is executing. */
  readonly executing: Call[] = [];
  readonly #starts = new Map<DispatchQueue, number[]>();
  /** The tasks that have a place and have never started, by their id in events. */
  readonly #backlog = new Map<number, DispatchQueue>();
  #moves = 0;
  #lastDeadlockAt = 0;

  constructor(
    private readonly specs: Map<DispatchQueue, QueueSpec>,
    private readonly now: () => number,
  ) {}

  expect(holds: unknown, rule: string) {
    if (!holds) this.broken.add(rule);
  }

  hasBacklog(queue: DispatchQueue) {
    return this.specs.get(queue)!.backlog !== undefined;
  }

  countsCosts(queue: DispatchQueue) {
    return pathOf(queue).some((each) => this.specs.get(each)!.quota);
  }

  start(call: Call) {
    const { spec, dependency } = call;
    for (const queue of pathOf(call.queue)) {
      const { rateLimit } = this.specs.get(queue)!;
      const starts = [...(this.#starts.get(queue) ?? []), this.now()];
      this.#starts.set(queue, starts);
      const inWindow = starts.filter((time) => time > this.now() - (rateLimit?.per ?? 0));
      this.expect(inWindow.length <= (rateLimit?.limit ?? 0), 'A rate limit is kept.');
      if (!hasOwnSlot(call)) continue;
      const others = this.executing.filter((each) => hasOwnSlot(each) && pathOf(each.queue).includes(queue));
      const hasBarrier = [call, ...others].some((each) => each.spec.barrier && each.queue === queue);
      this.expect(others.length < limitOf(queue), 'A concurrency is kept.');
      this.expect(others.length === 0 || !hasBarrier, 'A barrier runs alone.');
    }
    const sameKey = this.executing.some((each) => each.queue === call.queue && each.spec.key === spec.key);
    this.expect(spec.key === undefined || !sameKey, 'Two tasks of one key never overlap.');
    this.expect(spec.api !== 'latestMap' || !this.executing.includes(call), 'latestMap never overlaps.');
    if (dependency) {
      const [answer] = dependency.answers;
      this.expect(spec.dependency!.mustSucceed ? answer === 'succeeded' : answer, 'Dependencies come first.');
    }
    call.hasStarted = true;
    this.executing.push(call);
  }

  stop(call: Call) {
    this.executing.splice(this.executing.indexOf(call), 1);
  }

  answer(call: Call, answer: string) {
    this.expect(call.answers.push(answer) === 1, 'A caller gets one answer.');
    this.noteError(answer);
    if (!call.isOutermost) return;
    // An operator's later values may find that a queue has been closed, or has moved away from its closed target.
    if (call.wasClosed) this.expect(this.#moves > 0 || !call.hasStarted, 'A closed queue runs no new task.');
    else if (!MAPPING_APIS.includes(call.spec.api))
      this.expect(answer !== 'QueueClosedError', 'A closed queue finishes what it has accepted.');
  }

  /** Takes the name of an error that a caller has got, or that an operator's `catchError` has caught. */
  noteError(name: string) {
    if (name === 'DeadlockError') this.#lastDeadlockAt = this.now();
  }

  /** Returns the check to make when `whenIdle` or `group.wait`, called now, resolves. */
  beginWait(what: string, covers: (call: Call) => boolean) {
    const isPaid = (debt: Debt): boolean =>
      debt.isPaid() &&
      this.debts.every((next) => next.call !== debt.call.successor || !covers(next.call) || isPaid(next));
    const owed = this.debts.filter((debt) => covers(debt.call) && !debt.isPaid());
    const moves = this.#moves;
    return () =>
      this.expect(moves !== this.#moves || owed.every(isPaid), `${what} waits for the work that is to come.`);
  }

  /** A queue has a new target, and has taken its work out of sight of the waits under way. */
  moved() {
    this.#moves++;
  }

  /** Follows which tasks count against a backlog. */
  hear(type: string, id: number, queue: DispatchQueue, call: Call) {
    if (type === 'submitted' || !hasOwnSlot(call) || call.spec.api === 'latestMap') return;
    if (type === 'ready' && !call.hasStarted) this.#backlog.set(id, queue);
    else this.#backlog.delete(id);
  }

  /** All that is due at this instant has happened. */
  rest() {
    for (const [queue, { backlog }] of this.specs) {
      const waiting = [...this.#backlog.values()].filter((own) => pathOf(own).includes(queue));
      this.expect(waiting.length <= (backlog?.limit ?? Infinity), 'A backlog is kept.');
    }
  }

  end(calls: Call[], isStuck: boolean, warnings: string[]) {
    for (const { hasStarted, successor } of calls) {
      const isRefused = successor?.answers[0] === 'QueueFullError' && !successor.hasStarted;
      this.expect(!hasStarted || !isRefused, 'A task that runs is never replaced by one that is refused.');
    }
    this.expect(!isStuck || warnings.length > 0, 'A program that cannot finish is warned about.');
    // Deadlocks that are failed a second apart can keep a promise that has timed out pending for long enough.
    const unfounded = warnings.filter(
      (text) => this.#lastDeadlockAt < 2000 || !text.includes('has timed out'),
    );
    this.expect(isStuck || unfounded.length === 0, 'A program that can finish is not warned about.');
  }
}
