// A library that is handed a queue: it keeps its own order, inside its host's limits.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  assertOnQueue,
  ConcurrentQueue,
  currentQueue,
  globalQueue,
  SerialQueue,
  type Queue,
} from 'rx-dispatch';

class Journal {
  readonly #queue: SerialQueue;
  readonly entries: string[] = [];

  constructor(target: Queue = globalQueue()) {
    // The queue that is handed in may be concurrent, so order needs a private one.
    this.#queue = new SerialQueue({ label: 'journal', target });
  }

  append(entry: string, ms: number): Promise<void> {
    return this.#queue.run(() => this.write(entry, ms));
  }

  /** For code that already runs on the journal's queue. */
  async write(entry: string, ms: number): Promise<void> {
    assertOnQueue(this.#queue);
    console.log(`writing ${entry} on "${currentQueue()?.label}", under "${currentQueue()?.target?.label}"`);
    this.entries.push(await sleep(ms, entry));
  }
}

// The demonstration.
const io = new ConcurrentQueue({ label: 'io', concurrency: 4, suspended: true });
const journal = new Journal(io);
const appended = Promise.all([journal.append('slow', 30), journal.append('quick', 0)]);
await sleep(10);
console.log(`the host is suspended, and has ${io.waiting} waiting`);
io.resume();
await appended;
console.log(`entries: ${journal.entries.join(', ')}`);
await journal.write('stray', 0).catch((error: Error) => console.log(error.message));
