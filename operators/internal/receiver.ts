import { Subscription, type Observable, type Subscriber } from 'rxjs';
import { guarded } from '../../src/platform/report.js';
import { LongRun, markAsSequel, prepare, type Submission } from '../../src/queues/for-operators.js';
import type { Queue } from '../../src/queues/queue.js';
import type { Caller, Cancellation } from '../../src/tasks/caller.js';
import { bindToCaller } from '../../src/tasks/scope.js';
import { Fifo } from './fifo.js';
import { Closing } from './stages/closing.js';
import { arriveAt, createStage, emitFrom, isStopFor } from './stages/discovery.js';
import { failAfterClosing } from './stages/failure.js';
import { GracefulStop, type Stoppable } from './stages/graceful-stop.js';
import type { Stage } from './stages/stage.js';
import { subscribeWithin } from './subscribe-within.js';

/** One subscription of `receiveOn`: the notifications that wait, and the one task that hands them on. */
export class Receiver<T> implements Caller, Stoppable {
  readonly kind = 'action';
  readonly passesClose = true;
  /** The task, from its submission until it has run. */
  #submission: Submission | undefined;
  #values = new Fifo<T>();
  /** Hands on the completion or the error, which come after all values. */
  #last: (() => void) | undefined;
  /** The latest task had to leave some of its values to the next. */
  #isBehind = false;
  #isInputComplete = false;
  readonly #input = new Subscription();
  readonly #stage: Stage;
  readonly #stop: GracefulStop;
  /** The tasks run in the subscriber's async context, whoever has emitted the value. */
  readonly #submit = bindToCaller(() => this.#submitTask());

  constructor(
    private readonly queue: Queue,
    private readonly destination: Subscriber<T>,
  ) {
    this.#stage = createStage(destination);
    this.#stage.routes.note(queue.core);
    this.#stop = new GracefulStop(this, this.#stage, destination);
    destination.add(this.#input);
    destination.add(() => {
      this.#values = new Fifo();
      this.#submission?.cancel();
      this.#stop.end();
      this.#stage.release();
    });
  }

  follow(source: Observable<T>): void {
    const stage = this.#stage;
    const next = (value: T): void => {
      arriveAt(stage);
      this.#values.push(value);
      this.#count();
      if (this.#submission === undefined) this.#submit();
    };
    const error = (reason: unknown): void => {
      if (isStopFor(stage)) this.#stop.begin(reason, true);
      else this.#failLast(reason);
    };
    this.#stop.catchUp();
    const observer = { next, error, complete: () => this.#completeInput() };
    subscribeWithin(this.#input, source, observer, { stage, next: this.destination });
  }

  // The task

  #submitTask(): void {
    const { core, defaults } = this.queue;
    const submission = prepare(core, this.#receive, defaults, this);
    this.#submission = submission;
    // A reader fills the stage with a few values at a time, and one frame has room for many such fills.
    if (this.#isBehind || this.#stage.isRead) markAsSequel(submission);
    submission.submit();
  }

  /** A value that comes meanwhile is left to the next task, so that a stream which feeds itself lets other tasks in. */
  readonly #receive = (): void => {
    const values = this.#values;
    const run = new LongRun(this.queue.core);
    let due = values.size;
    while (due > 0) {
      emitFrom(this.#stage, this.destination, values.shift());
      // The subscriber has left, or the pipe has failed.
      if (values !== this.#values) return;
      if (--due > 0 && run.mustEnd()) break;
    }
    this.#isBehind = due > 0;
    this.#count();
    if (!this.isEmpty) return;
    const last = this.#last;
    this.#last = undefined;
    last?.();
  };

  succeeded(): void {
    this.#submission = undefined;
    if (this.destination.closed) return;
    if (!this.isEmpty || this.#last) this.#submit();
    this.#stop.proceed();
  }

  failed(error: unknown): void {
    guarded(() => this.destination.error(error));
  }

  /** Apart from our own teardown, only the end of a test, an Angular injector or a Worker's request cancels the task. */
  cancelled(cancellation: Cancellation): void {
    if (cancellation.quiet) guarded(() => this.destination.unsubscribe());
    else if (!this.destination.closed) this.failed(cancellation.reason);
  }

  // The end

  #completeInput(): void {
    this.#isInputComplete = true;
    // An operator such as `take` unsubscribes from its source only after this call, and the source has to close first.
    if (this.#stage.isRead) this.closeInput();
    Closing.afterAllOf(this.#stage, (failure) => {
      if (failure) this.#stop.begin(failure.error, true);
      else this.#endLast(() => this.#stop.hasBegun || guarded(() => this.destination.complete()));
    });
  }

  #failLast(error: unknown): void {
    if (this.#stage.isRead) this.closeInput();
    this.#endLast(() => failAfterClosing(this.#stage, this.destination, error));
  }

  #endLast(last: () => void): void {
    if (this.destination.closed) return;
    this.#last = last;
    if (this.#submission === undefined) this.#submit();
  }

  #count(): void {
    const { size } = this.#values;
    this.#stage.update(size, 0, size);
  }

  // What a graceful stop needs

  get oldest(): Submission | undefined {
    return this.#submission;
  }

  get isEmpty(): boolean {
    return this.#values.size === 0;
  }

  closeInput(): void {
    guarded(() => this.#input.unsubscribe());
    if (!this.#isInputComplete) this.#stop.pauseFamily();
    Closing.claimFor(this.#stage);
  }

  windDown(): void {
    // The values that wait are results already, and no work to call off.
  }

  endWith(error: unknown): void {
    this.#values = new Fifo();
    this.#count();
    this.#failLast(error);
  }
}
