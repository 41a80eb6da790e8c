import type { Dispatcher } from '../../../src/engine/dispatcher.js';
import type { Stage } from '../stages/stage.js';

/** A `pullFrom`, as it waits for room in one stage. */
export interface Reader {
  readonly dispatcher: Dispatcher;
  /** Whether the reader runs in a task, whose slot the stage may be waiting for. */
  readonly isInTask: boolean;
  /** Whether the reader has a reason to look at the stage again. */
  wantsToLookAt(stage: Stage): boolean;
  /** The reader leaves the line, and goes on. */
  resume(): void;
}

/** The readers that wait for room in one stage. They take turns, so that a change costs the same however many wait. */
export class Readers {
  /** The first in line is kept apart. Most stages have one reader, which comes and goes for each item. */
  #first: Reader | undefined;
  readonly #others = new Set<Reader>();
  /** The readers that run in tasks. */
  readonly #inTasks = new Set<Reader>();
  #isDue = false;

  private constructor(readonly stage: Stage) {}

  static of(stage: Stage): Readers {
    return (stage.readers ??= new Readers(stage)) as Readers;
  }

  add(reader: Reader): void {
    if (reader.isInTask) this.#inTasks.add(reader);
    if (this.#first) this.#others.add(reader);
    else this.#first = reader;
  }

  remove(reader: Reader): void {
    if (reader.isInTask) this.#inTasks.delete(reader);
    if (this.#others.size === 0) this.#first = undefined;
    else if (!this.#others.delete(reader)) {
      const [second] = this.#others;
      this.#first = second;
      this.#others.delete(second as Reader);
    }
  }

  stageChanged(): void {
    const first = this.#first;
    if (this.#isDue || !first || (this.#others.size === 0 && !first.wantsToLookAt(this.stage))) return;
    this.#isDue = true;
    // Before the next task starts, but not from inside the change.
    first.dispatcher.defer(this.#resumeNext);
  }

  #findNext(): Reader | undefined {
    const { stage } = this;
    if (this.#first?.wantsToLookAt(stage)) return this.#first;
    // The stage may be waiting for the task of any of these readers, and then would never change again.
    if (stage.running <= stage.readingTasks || stage.drains > 0)
      for (const reader of this.#inTasks) if (reader.wantsToLookAt(stage)) return reader;
    return undefined;
  }

  readonly #resumeNext = (): void => {
    this.#isDue = false;
    const reader = this.#findNext();
    reader?.resume();
    // The reader may have left some room, because its iterator is slow or has ended.
    if (reader && this.#first !== reader) this.stageChanged();
  };
}
