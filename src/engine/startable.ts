import type { Job } from './job.js';
import type { Node } from './node.js';

/** Whether to take it that an open queue has room for any number of jobs, since they may end as fast as they start. */
type MayMove = (node: Node) => boolean;

/** Whether it is certain that no job here or below can start. It costs next to nothing. */
export const offersNothing = (node: Node): boolean => !node.offer.job && !node.lanes?.oldest();

/**
 * The jobs in the lines here and below that could start now, were it not for jobs elsewhere that go first.
 * It visits them all.
 */
export function startable(node: Node, mayMove: MayMove): Job[] {
  let jobs = within(node, mayMove);
  for (let above = node.parent; above?.parent; above = above.parent) jobs = fit(jobs, above, mayMove);
  return jobs;
}

function within(node: Node, mayMove: MayMove): Job[] {
  if (!node.offer.job) return [];
  const own = node.line.all().filter((entry): entry is Job => entry.job === entry && !entry.job.isBlocked);
  return fit(own.concat(node.busy.toArray().flatMap((child) => within(child, mayMove))), node, mayMove);
}

function fit(jobs: Job[], node: Node, mayMove: MayMove): Job[] {
  if (!node.isOpen()) return [];
  if (mayMove(node)) return jobs;
  const { fence, precedes } = node.line;
  const first = jobs
    .filter((job) => !fence || job.age <= fence.age)
    .sort((a, b) => (precedes(a, b) ? -1 : 1))
    .slice(0, node.concurrency - node.running);
  return first.slice(0, node.budget?.roomFor(first));
}
