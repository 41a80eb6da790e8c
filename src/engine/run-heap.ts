import { Heap } from './heap.js';
import { mostUrgent, type Entry } from './job.js';

/** Programs use a few priorities. One that gives each task its own would gain nothing from remembering them. */
const MOST_TAILS = 256;

/**
 * A heap of entries by urgency, in which an entry is linked behind the last one of its priority if it is younger.
 * Only the first of each such run is in the heap, so the heap is as small as the number of priorities.
 */
export class RunHeap extends Heap<Entry> {
  readonly #tails = new Map<number, Entry>();

  constructor() {
    super(mostUrgent);
  }

  override add(entry: Entry): void {
    const tail = this.#tails.get(entry.priority);
    if (tail !== undefined && tail.age < entry.age) {
      tail.next = entry;
      entry.prev = tail;
      // Any index will do, to say that it is here and not on its ranking's list.
      entry.index = 0;
    } else {
      super.add(entry);
    }
    if (tail !== undefined || this.#tails.size < MOST_TAILS) this.#tails.set(entry.priority, entry);
  }

  override remove(entry: Entry): void {
    const { prev, next, priority } = entry;
    if (next !== undefined) {
      next.prev = prev;
    } else if (this.#tails.get(priority) === entry) {
      if (prev !== undefined) this.#tails.set(priority, prev);
      else this.#tails.delete(priority);
    }
    if (prev !== undefined) prev.next = next;
    else super.remove(entry, next);
    entry.prev = entry.next = undefined;
    entry.index = -1;
  }

  override all(): Entry[] {
    const entries: Entry[] = [];
    for (const head of this.items)
      for (let entry: Entry | undefined = head; entry !== undefined; entry = entry.next) entries.push(entry);
    return entries;
  }
}
