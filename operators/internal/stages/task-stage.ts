import { AbortError } from '../../../src/common/errors.js';
import { isLive, type Submission, type TaskQueue } from '../../../src/queues/for-operators.js';
import type { DispatchGroup } from '../../../src/sync/dispatch-group.js';
import { CloseListener } from './close-listener.js';
import { closeFamily } from './close.js';
import { GroupKeeper } from './group-keeper.js';
import { RunningCount, type Counted } from './running-count.js';
import type { Stage } from './stage.js';

/** An item, as far as its stage's counts go. */
interface Item extends Counted {
  isStreaming: boolean;
}

/** The options of a task that concern its stage. */
interface Options {
  readonly group?: DispatchGroup | undefined;
  readonly by?: unknown;
}

/** What `TaskStage` needs of a mapping. */
export interface Tasks {
  /** How many items have results still to hand on. */
  readonly size: number;
  /** How many of those items still take values, as an open batch does. */
  readonly filling: number;
  /** `close()` has been called on a queue that all the values go through. It waits for what this returns. */
  closed(closed: TaskQueue, queue: TaskQueue): Promise<void> | undefined;
  /** The stage's `group` has been cancelled. */
  cancelled(reason: unknown): void;
}

/** Keeps the `Stage` of a mapping up to date: its counts, its routes, and who listens to its queue and keeps its group. */
export class TaskStage {
  /** The values are groups or windows. Their tasks end only when the source does, so nothing may wait for those tasks. */
  hasStreams = false;
  readonly #running = new RunningCount(() => this.count());
  #streaming = 0;
  #closeListener: CloseListener | undefined;
  #groupKeeper: GroupKeeper | undefined;
  #isInputOpen = true;
  #hasEnded = false;

  constructor(
    private readonly stage: Stage,
    private readonly tasks: Tasks,
  ) {
    stage.onFed = () => {
      this.#listenForClose();
      this.#groupKeeper?.review();
    };
  }

  /** A task is about to go to `queue`. With no `submission`, all tasks will. */
  route(queue: TaskQueue | undefined, options: Options | undefined, submission?: Submission): void {
    const { routes, family } = this.stage;
    routes.newest = submission;
    if (options?.by) routes.hasKeys = true;
    if (queue && routes.note(queue)) this.#listenForClose();
    if (queue && family) family.routes.follow(routes, queue);
    if (family?.followsStage) listenForCloseOf(family);
    if (this.#isInputOpen && (options?.group || this.#groupKeeper)) this.#keeper().keep(options?.group);
  }

  /** The item has emitted. If its task goes on, that may be for ever. */
  emitted(item: Item): void {
    if (item.isStreaming || !isLive(item.submission)) return;
    item.isStreaming = true;
    this.#streaming++;
    this.count();
  }

  progressed(item: Item): void {
    this.#running.update(item, this.stage.isRead);
    if (item.isStreaming && (!item.isOpen || item.progress === 'ended')) {
      item.isStreaming = false;
      this.#streaming--;
    }
    if (!item.isOpen) this.#forget(item.submission);
    this.count();
  }

  count(): void {
    const { stage, tasks } = this;
    if (this.#hasEnded) return;
    if (this.hasStreams) return stage.update(0, 0, 0);
    const running = this.#running.size;
    stage.setFilling(tasks.filling);
    stage.update(tasks.size - running - stage.filling, running, tasks.size - this.#streaming);
  }

  /** No more values will come. */
  closeInput(): void {
    this.#isInputOpen = false;
    this.#closeListener?.listenTo(undefined);
    this.#groupKeeper?.keep(undefined);
  }

  end(): void {
    this.#hasEnded = true;
    this.#forget(this.stage.routes.newest);
    this.stage.release();
    this.closeInput();
  }

  #forget(submission: Submission | undefined): void {
    const { routes, family } = this.stage;
    if (routes.newest === submission) routes.newest = undefined;
    if (family && family.routes.newest === submission) family.routes.newest = undefined;
  }

  /** Only a stage that another feeds has anything to do at a `close()`. Any other stops at its next value. */
  #listenForClose(): void {
    const { routes, family, followsStage } = this.stage;
    if (!this.#isInputOpen || !(followsStage || family?.followsStage)) return;
    this.#closeListener ??= new CloseListener(
      (closed) => routes.common && this.tasks.closed(closed, routes.common),
    );
    this.#closeListener.listenTo(routes.common);
  }

  #keeper(): GroupKeeper {
    return (this.#groupKeeper ??= new GroupKeeper(this.stage, (reason) =>
      this.tasks.cancelled(reason ?? new AbortError('A pipe was stopped, because its group was cancelled.')),
    ));
  }
}

function listenForCloseOf(family: Stage): void {
  family.closeListener ??= new CloseListener((closed) => closeFamily(family, closed));
  family.closeListener.listenTo(family.routes.common);
}
