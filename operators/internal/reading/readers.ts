import type { Dispatcher } from '../../../src/engine/dispatcher.js';
import type { Stage } from '../stages/stage.js';

/** A `pullFrom`, as it waits for room in one stage. */
export interface Reader {
  readonly dispatcher: Dispatcher;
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
  #isDue = false;

  private constructor(readonly stage: Stage) {}

  static of(stage: Stage): Readers {
    return (stage.readers ??= new Readers(stage)) as Readers;
  }

  add(reader: Reader): void {
    if (this.#first) this.#others.add(reader);
    else this.#first = reader;
  }

  remove(reader: Reader): void {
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
    // With no task running but those that read, the stage may never change again, so each reader is asked.
    if (stage.running <= stage.readingTasks)
      for (const reader of this.#others) if (reader.wantsToLookAt(stage)) return reader;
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
