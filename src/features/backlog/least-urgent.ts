import { Heap } from '../../engine/heap.js';
import type { Node } from '../../engine/node.js';
import { Ranking, type Rank, type Ranked } from '../../engine/ranking.js';
import type { Task } from '../../tasks/task.js';

/** The tasks of a backlog. `best` is the first to be dropped. */
export type Victims = Pick<Ranking<Rank<Task>>, 'add' | 'delete' | 'best'>;

interface Victim extends Ranked<Victim> {
  readonly rank: Rank<Task>;
  /** As it was when the task was added, since the order of a heap must not change under it. */
  readonly priority: number;
  readonly child: Child;
}

/** The waiting tasks of one child of the queue, or the queue's own. */
interface Child {
  readonly node: Node;
  readonly share: number;
  readonly victims: Ranking<Victim>;
  size: number;
  index: number;
}

const isLessUrgent = (a: Victim, b: Victim): boolean =>
  a.priority === b.priority ? a.rank.rank < b.rank.rank : a.priority < b.priority;

function givesUpFirst(a: Child, b: Child): boolean {
  const ofA = a.victims.best() as Victim;
  const ofB = b.victims.best() as Victim;
  const surplus = a.size * b.share - b.size * a.share;
  return ofA.priority === ofB.priority && surplus !== 0 ? surplus > 0 : isLessUrgent(ofA, ofB);
}

/** Lowest priority first, then the child that has the most waiting for its share, then the lowest rank. */
export class LeastUrgent implements Victims {
  readonly #victims = new Map<Rank<Task>, Victim>();
  readonly #children = new Map<Node, Child>();
  readonly #heap = new Heap(givesUpFirst);

  constructor(private readonly queue: Node) {}

  best(): Rank<Task> | undefined {
    return this.#heap.items[0]?.victims.best()?.rank;
  }

  add(rank: Rank<Task>): void {
    const child = this.#childOf(rank.value.node);
    const victim = {
      rank,
      child,
      priority: rank.value.priority,
      prev: undefined,
      next: undefined,
      index: -1,
    };
    this.#victims.set(rank, victim);
    if (child.size > 0) this.#heap.remove(child);
    child.victims.add(victim);
    child.size++;
    this.#heap.add(child);
  }

  delete(rank: Rank<Task>): void {
    const victim = this.#victims.get(rank) as Victim;
    const { child } = victim;
    this.#victims.delete(rank);
    this.#heap.remove(child);
    child.victims.delete(victim);
    if (--child.size > 0) this.#heap.add(child);
    else this.#children.delete(child.node);
  }

  #childOf(start: Node): Child {
    let node = start;
    while (node !== this.queue && node.parent !== this.queue) node = node.parent as Node;
    const share = node === this.queue ? 1 : node.offer.share;
    const child = this.#children.get(node) ?? {
      node,
      share,
      victims: new Ranking(isLessUrgent),
      size: 0,
      index: -1,
    };
    this.#children.set(node, child);
    return child;
  }
}
