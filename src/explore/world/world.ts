import { noop } from 'rxjs';
import { channelClass, listen } from '../../platform/next-turn.js';
import { unlabelled } from '../../queues/queue-options.js';
import { randomFrom, type Random } from '../choosers/random.js';
import { FakeTime } from './fake-time.js';
import { Patches } from './patches.js';
import { RealIo } from './real-io.js';
import { catchStrayErrors, type OnStray } from './stray-errors.js';

/** What the runs of one search have in place of the process's own time, chance and error handlers. */
export class World {
  readonly time: FakeTime;
  readonly io: RealIo;
  #random: Random = randomFrom(0);
  #onStray: OnStray = noop;

  private constructor(
    patches: Patches,
    /** Resolves when all microtasks have run. */
    readonly turn: () => Promise<void>,
  ) {
    this.time = new FakeTime(patches);
    this.io = new RealIo(patches, turn);
    const { random } = Math;
    patches.set(Math, 'random', () => this.#random());
    // A spy may put ours back later.
    patches.add(() => (this.#random = random));
    patches.set(unlabelled, 'count', 0);
    catchStrayErrors(patches, (title, error) => this.#onStray(title, error));
  }

  /** Puts everything back, however `search` ends. */
  static async around<T>(search: (world: World) => Promise<T>): Promise<T> {
    const patches = new Patches();
    const turn = turns(patches);
    try {
      // What the caller does next, before it awaits, is no part of a run.
      await turn();
      return await search(new World(patches, turn));
    } finally {
      await turn();
      patches.undo();
    }
  }

  /** Begins a run. */
  reset(seed: number, onStray: OnStray): void {
    this.time.reset();
    // So that a queue with no label has the same number in every run.
    unlabelled.count = 0;
    this.#random = randomFrom(seed);
    this.#onStray = onStray;
  }
}

/** By message, which no library fakes. */
function turns(patches: Patches): () => Promise<void> {
  const Channel = channelClass();
  if (!Channel) throw new Error('explore() needs MessageChannel, which this platform does not have.');
  const { port1, port2 } = new Channel();
  let resume = noop;
  listen(port1, () => resume());
  patches.add(() => port1.close());
  return () =>
    new Promise((resolve) => {
      resume = resolve;
      port2.postMessage(0);
    });
}
