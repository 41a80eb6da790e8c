import type { Dispatcher } from '../../src/engine/dispatcher.js';
import { List, type Linked } from '../../src/engine/list.js';
import type { Stage } from './stage.js';

/** A `pullFrom`, as it waits for room in one stage. */
export interface Reader extends Linked<Reader> {
  /** Whether the reader has a reason to look at the stage again. */
  wantsToLookAt(stage: Stage): boolean;
  /** The reader has left the line, and may go on. `dispatcher` is draining. */
  resume(dispatcher: Dispatcher): void;
}

/** The readers that wait for room in one stage. They take turns, so that a change costs the same however many wait. */
export class Readers {
  readonly line = new List<Reader>();
  #dueOn: Dispatcher | undefined;

  private constructor(readonly stage: Stage) {}

  static of(stage: Stage): Readers {
    return (stage.readers ??= new Readers(stage)) as Readers;
  }

  stageChanged(dispatcher: Dispatcher): void {
    if (this.#dueOn || !this.line.first) return;
    this.#dueOn = dispatcher;
    // Before the next task starts, but not from inside the change.
    dispatcher.defer(this.#resumeFirst);
  }

  readonly #resumeFirst = (): void => {
    const dispatcher = this.#dueOn as Dispatcher;
    this.#dueOn = undefined;
    let reader = this.line.first;
    // With no task running, the stage may never change again, so each reader is asked.
    while (reader && !reader.wantsToLookAt(this.stage))
      reader = this.stage.running > 0 ? undefined : reader.next;
    if (!reader) return;
    this.line.remove(reader);
    reader.resume(dispatcher);
    // The reader may have left some room, because its iterator is slow or has ended.
    if (this.line.first !== reader) this.stageChanged(dispatcher);
  };
}
