import type { Dispatcher } from '../../../src/engine/dispatcher.js';
import { List, type Linked } from '../../../src/engine/list.js';
import type { Stage } from '../stages/stage.js';

/** A `pullFrom`, as it waits for room in one stage. */
export interface Reader extends Linked<Reader> {
  readonly dispatcher: Dispatcher;
  /** Whether the reader has a reason to look at the stage again. */
  wantsToLookAt(stage: Stage): boolean;
  /** The reader leaves the line, and goes on. */
  resume(): void;
}

/** The readers that wait for room in one stage. They take turns, so that a change costs the same however many wait. */
export class Readers {
  readonly line = new List<Reader>();
  #isDue = false;

  private constructor(readonly stage: Stage) {}

  static of(stage: Stage): Readers {
    return (stage.readers ??= new Readers(stage)) as Readers;
  }

  stageChanged(): void {
    const { first } = this.line;
    if (this.#isDue || !first) return;
    this.#isDue = true;
    // Before the next task starts, but not from inside the change.
    first.dispatcher.defer(this.#resumeFirst);
  }

  readonly #resumeFirst = (): void => {
    const { stage } = this;
    this.#isDue = false;
    let reader = this.line.first;
    // With no task running but those that read, the stage may never change again, so each reader is asked.
    while (reader && !reader.wantsToLookAt(stage))
      reader = stage.running > stage.readingTasks ? undefined : reader.next;
    if (!reader) return;
    reader.resume();
    // The reader may have left some room, because its iterator is slow or has ended.
    if (this.line.first !== reader) this.stageChanged();
  };
}
