import type { Stop } from '../../../src/engine/clock.js';
import type { DispatchGroup } from '../../../src/sync/dispatch-group.js';
import { whenFinished } from './drain.js';
import { stagesBefore, type Stage } from './stage.js';

/** Keeps a stage's `group` from being empty between two items, for as long as a reader has more for the stage. */
export class GroupKeeper {
  #group: DispatchGroup | undefined;
  #letGo: Stop | undefined;

  /** `cancel` is called if the group is cancelled meanwhile. */
  constructor(
    private readonly stage: Stage,
    private readonly cancel: (reason: unknown) => void,
  ) {}

  /** Where each value has options of its own, the group of the latest value is the one that is kept. */
  keep(group: DispatchGroup | undefined): void {
    if (group !== this.#group) {
      this.#group = group;
      this.#letGo?.();
    }
    this.review();
  }

  /** To be called when a reader may have come before the stage. */
  review(): void {
    const { stage } = this;
    const group = this.#group;
    if (!group || this.#letGo || !stage.isRead) return;
    // The readers come last, and so are waited for first. The other stages run dry many times while those read.
    const feeders = (): Stage[] =>
      stagesBefore(stage)
        .filter(({ isRead }) => isRead)
        .sort((a, b) => Number(a.isReader) - Number(b.isReader));
    if (!feeders().some(({ unfinished }) => unfinished > 0)) return;
    const stopWaiting = whenFinished(stage, feeders, () => this.#letGo?.());
    const leave = group.keepOpen((reason) => {
      this.cancel(reason);
      this.keep(undefined);
    });
    this.#letGo = () => {
      this.#letGo = undefined;
      stopWaiting();
      leave();
    };
  }
}
