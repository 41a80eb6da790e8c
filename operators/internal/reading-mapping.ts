import { Observable, type ObservableInput, type Subscriber } from 'rxjs';
import type { Item } from './item.js';
import { Mapping } from './mapping.js';
import { Pull } from './reading/pull.js';
import { MOST, runsTooMany } from './reading/room.js';
import type { Router } from './router.js';
import type { PullSource } from './sources.js';
import type { DispatchFromOptions, Project } from './types.js';

/** Items that are refused at once are read in a row, and there may be no end to them. */
const MOST_REFUSALS_AT_ONCE = 32;

/** One subscription to `dispatchFrom`: a reader, and a mapping that has room for one item ahead of its slots. */
export class ReadingMapping<T> extends Mapping<T> {
  #pull: Pull<T> | undefined;
  #buffer = MOST;
  /** Items read since one last started. */
  #unstarted = 0;
  /** There has been room since the latest item, if only while its task ran. */
  #hasHadRoom = true;

  constructor(
    subscriber: Subscriber<never>,
    protected override readonly router: Router<T, DispatchFromOptions<T, ObservableInput<unknown>>>,
    project: Project<T, unknown>,
  ) {
    super(subscriber, router, project);
  }

  read(source: PullSource<T>): void {
    const firstHasRoom = (): boolean => this.#hasHadRoom || this.#hasRoom();
    // Any other `buffer` is about this stage's retries and order alone.
    const buffer = this.router.fixedOptions?.buffer === Infinity ? Infinity : undefined;
    const items = new Observable<T>((input) => {
      this.#pull = new Pull('dispatchFrom', input, { firstHasRoom, buffer });
      this.#pull.start(source);
    });
    this.follow(items);
  }

  override add(value: T, index: number): void {
    this.#unstarted++;
    this.#hasHadRoom = false;
    try {
      if (index === 0) this.#settle(value);
    } catch (error) {
      return this.endWith(error);
    }
    super.add(value, index);
  }

  override progressed(item: Item<T>): void {
    super.progressed(item);
    this.#hasHadRoom ||= this.#hasRoom();
    if (item.progress === 'started') this.#unstarted = 0;
    // A task that has ended at once was the only one, and its queue is about to look idle.
    if (item.progress === 'ended' && this.#unstarted <= MOST_REFUSALS_AT_ONCE) this.#pull?.resume();
  }

  #settle(first: T): void {
    const options = this.router.optionsOf(first, 0);
    this.#buffer = options?.buffer ?? MOST;
    this.items.isOrdered = options?.ordered ?? false;
  }

  /** Tasks that wait to retry have freed their slots too, so slots alone do not bound the memory. */
  #hasRoom(): boolean {
    const { stage } = this;
    const kept = this.items.isOrdered ? stage.held + stage.running : stage.held;
    return kept <= this.#buffer && !this.items.newest?.isWaiting && !runsTooMany(stage, this.#buffer);
  }
}
