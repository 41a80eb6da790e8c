import type { Job } from './job.js';
import type { Node } from './node.js';

/**
 * Someone whom a queue has to ask before a job starts in it or below it. No method may throw or call back
 * into the engine. When a gate has news it calls `node.refresh()`, and is asked again.
 */
export interface Gate {
  /**
   * A job is next, and every limit in this process allows it. Says whether a permit for it is in hand. If
   * not, the gate goes to get one. The same question may come many times, or change from one kind of job to
   * the other, and a yes does not use the permit up. `barrier` says whether the job is a barrier of this very
   * queue. A job that borrows a slot is asked for too, since rate limits apply to it.
   */
  ask(barrier: boolean, job: Job): boolean;
  /** The job starts now, on the permit of the last yes. Its synchronous part follows at once. */
  enter(job: Job): void;
  /** The job has freed its slot. One that borrows a slot never leaves. */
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
  /** The queues whose gate has said no, each with all that were asked for that job. */
  readonly #refused = new Map<Node, Node[]>();
  /** Those of them in which something has changed since. */
  readonly #changed = new Set<Node>();
  /** The other queues whose gate has been asked, and may be holding permits. */
  readonly #engaged = new Set<Node>();
  readonly #onAnswer: (() => void)[] = [];

  get hasWork(): boolean {
    return this.#changed.size + this.#engaged.size > 0;
  }

  /** Asks from the bottom up. A queue whose gate says no offers nothing until it has changed. */
  admit(job: Job): boolean {
    const agreed: Node[] = [];
    for (let node: Node | undefined = job.node; node; node = node.parent) {
      if (!node.gate) continue;
      this.#engaged.add(node);
      agreed.push(node);
      if (node.gate.ask(job.barrier && node === job.node, job)) continue;
      // All of them keep their permits for as long as the no stands.
      for (const each of agreed) this.#engaged.delete(each);
      this.#refused.set(node, agreed);
      node.refused = true;
      node.refresh();
      this.#changed.delete(node);
      return false;
    }
    return true;
  }

  /** The gate of a refused queue has news, or the question may be another now. */
  reconsider(node: Node): void {
    this.#changed.add(node);
  }

  askAgain(): void {
    for (const node of this.#changed) {
      for (const each of this.#refused.get(node) ?? []) this.#engaged.add(each);
      this.#refused.delete(node);
      this.#changed.delete(node);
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
      if (!node.refused && waitsItsTurn(node)) continue;
      this.#engaged.delete(node);
      if (!node.refused) node.gate?.withdraw();
    }
  }

  /** Whether jobs in `queue` may be waiting only because a gate has not answered yet. */
  awaitsAnswer(queue: Node): boolean {
    return [...this.#refused.keys()].some(
      (node) => !node.gate?.obstacle && (node.isWithin(queue) || queue.isWithin(node)),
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
