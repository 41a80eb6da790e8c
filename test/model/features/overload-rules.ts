// The rules of docs/overload.md, as checks on what a user can see.
import type { Breaker, DispatchQueue, Pace } from 'rx-dispatch';
import type { QueueSpec } from './program.js';
import { pathOf, type Call, type Rules } from './rules.js';

export interface Guards {
  pace: Pace | undefined;
  breaker: Breaker | undefined;
  spec: QueueSpec;
}

/** One task that no other caller shares, and that is nobody's nested work. Only such a task never passes a breaker. */
const isOrdinary = ({ isOutermost, spec }: Call) =>
  isOutermost && spec.key === undefined && (spec.api === 'run' || spec.api === 'defer');

export class OverloadRules {
  /** For each open breaker, its latest ordinary probe. */
  readonly #probes = new Map<Breaker, { call: Call; time: number; hasSpare: boolean }>();

  /** A pace has had a limit in force. It may then keep a task waiting for so long that the watchdog takes it for stuck. */
  hasBeenPaced = false;

  /** A breaker has failed a task, or a pace has let one start, after seconds. Either can end a real deadlock. */
  hasEndedLongWait = false;

  constructor(
    private readonly guards: Map<DispatchQueue, Guards>,
    private readonly rules: Rules,
    private readonly now: () => number,
  ) {}

  hasBreaker(queue: DispatchQueue) {
    return this.#over(queue).some(({ breaker }) => breaker);
  }

  /** Call this whenever anything has happened. */
  look() {
    for (const [queue, { pace, breaker, spec }] of this.guards) {
      if (breaker?.state === 'closed') this.#probes.delete(breaker);
      this.hasEndedLongWait ||=
        !!spec.breaker?.patience && breaker?.state !== 'closed' && this.now() >= 30_000;
      const ceiling = 'concurrency' in queue ? Number(queue.concurrency) : 1;
      this.hasBeenPaced ||= !!pace && !!queue.core.budget?.emptiesIn();
      this.rules.expect(
        !pace || (pace.limit > 0 && pace.limit <= ceiling),
        'A pace stays within the concurrency.',
      );
      this.rules.expect(
        !breaker || breaker.state === 'closed' || queue.isSuspended,
        'An open breaker holds its queue.',
      );
    }
  }

  start(call: Call, attempt: number) {
    const { rules } = this;
    const guards = this.#over(call.queue);
    const isPatient = guards.some(({ spec }) => spec.breaker?.patience);
    const mayBeLate = (attempt > 2 || this.hasBeenPaced) && guards.some(({ pace }) => pace);
    this.hasEndedLongWait ||= mayBeLate && this.now() >= 2000;
    rules.expect(call.spec.retry || attempt === 1, 'A task that has no retry is never repeated.');
    rules.expect(isPatient || attempt <= 20, 'A task gets its answer within 20 attempts.');
    for (const { breaker, spec } of isOrdinary(call) ? guards : []) {
      if (!breaker || breaker.state === 'closed') continue;
      const before = this.#probes.get(breaker);
      // A probe that is cancelled makes way at once.
      const isUnanswered = before?.call.answers.length === 0;
      const isEarly = isUnanswered && this.now() - before.time < spec.breaker!.delay;
      // The last probe is due when the patience ends.
      const hasSpare = before?.hasSpare ?? spec.breaker!.patience > 0;
      rules.expect(!isEarly || hasSpare, 'Probes are a delay apart.');
      this.#probes.set(breaker, { call, time: this.now(), hasSpare: hasSpare && !isEarly });
    }
  }

  answer(call: Call, answer: string) {
    const isOpen = this.#over(call.queue).some(({ breaker }) => breaker && breaker.state !== 'closed');
    this.hasEndedLongWait ||= answer === 'BreakerOpenError' && this.now() >= 2000;
    // A promise tells its caller a moment later.
    if (answer === 'BreakerOpenError' && isOrdinary(call) && call.spec.api === 'defer')
      this.rules.expect(isOpen, 'Only an open breaker fails a task.');
  }

  /** All that is due at this instant has happened. */
  rest(calls: Call[]) {
    for (const [queue, { breaker, spec }] of this.guards) {
      if (!breaker || breaker.state === 'closed' || spec.breaker!.patience > 0) continue;
      const waits = (call: Call) => isOrdinary(call) && !call.hasStarted && call.answers.length === 0;
      const waiting = calls.filter((call) => waits(call) && pathOf(call.queue).includes(queue));
      this.rules.expect(waiting.length <= 1, 'With no patience, only the next probe waits.');
    }
  }

  #over(queue: DispatchQueue) {
    return pathOf(queue).map((each) => this.guards.get(each)!);
  }
}
