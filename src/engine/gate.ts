import type { Job } from './job.js';
import type { Node } from './node.js';

/**
 * Someone whom a queue has to ask before a job starts in it or below it. No method may throw or call back
 * into the engine. When a gate has news it calls `node.dispatcher.wake()`, and is asked again.
 */
export interface Gate {
  /**
   * A job is next, and every limit in this process allows it. Says whether a permit for it is in hand. If
   * not, the gate goes to get one. The same question may come many times, or change from one kind of job to
   * the other, and a yes does not use the permit up. `barrier` says whether the job is a barrier of this very
   * queue. A guest is asked for too: it takes no slot, but rate limits apply to it.
   */
  ask(barrier: boolean, job: Job): boolean;
  /** The job starts now, on the permit of the last yes. Its synchronous part follows at once. */
  enter(job: Job): void;
  /** The job has freed its slot. A guest has none, and never leaves. */
  leave(job: Job): void;
  /** No job could use a permit: stop asking, and hand back those that are unused. */
  withdraw(): void;
  /** A suspending retry holds this queue for `ms` from now. It comes before that job's `leave`. */
  hold(ms: number): void;
  /** What the queue waits for, as in "waits for ...". Undefined while the first answer is on its way. */
  readonly obstacle: string | undefined;
}

/** Puts the question to the gates on a job's way, and tells them when it no longer stands. */
export class Gatekeeper {
  /** The queues whose gate has been asked, and may be holding permits. */
  readonly #engaged = new Set<Node>();
  /** Those of them that a refused job went through in this drain. */
  readonly #wanted = new Set<Node>();
  readonly #onAnswer: (() => void)[] = [];

  get isEngaged(): boolean {
    return this.#engaged.size > 0;
  }

  /** Asks from the bottom up. A queue whose gate says no offers nothing for the rest of the drain. */
  admit(job: Job): boolean {
    for (let node: Node | undefined = job.node; node; node = node.parent) {
      if (!node.gate) continue;
      this.#engaged.add(node);
      if (node.gate.ask(job.barrier && node === job.node, job)) continue;
      for (let below = job.node; below !== node; below = below.parent as Node) this.#wanted.add(below);
      node.refused = true;
      node.refresh();
      return false;
    }
    return true;
  }

  askAgain(): void {
    this.#wanted.clear();
    for (const node of this.#engaged) {
      if (!node.refused) continue;
      node.refused = false;
      node.refresh();
    }
    for (const callback of this.#onAnswer.splice(0)) callback();
  }

  /** Calls back at the start of the next drain, which a gate's answer brings about. */
  onAnswer(callback: () => void): void {
    this.#onAnswer.push(callback);
  }

  withdrawUnwanted(): void {
    for (const node of this.#engaged) {
      if (node.refused || this.#wanted.has(node) || waitsItsTurn(node)) continue;
      this.#engaged.delete(node);
      node.gate?.withdraw();
    }
  }

  /** Whether jobs in `queue` may be waiting only because a gate has not answered yet. */
  awaitsAnswer(queue: Node): boolean {
    return [...this.#engaged].some(
      (node) => node.refused && !node.gate?.obstacle && (node.isWithin(queue) || queue.isWithin(node)),
    );
  }
}

/**
 * A queue that only waits for its turn in a busy target keeps its permit. If it gave it back, every slot that
 * frees would go to a sibling that need not ask.
 */
function waitsItsTurn(node: Node): boolean {
  for (let above = node.parent; above; above = above.parent) {
    if (above.suspensions > 0 || above.hold) return false;
  }
  return node.offer.job !== undefined;
}

export function installGate(node: Node, gate: Gate): void {
  node.gate = gate;
  node.dispatcher.gates ??= new Gatekeeper();
}
