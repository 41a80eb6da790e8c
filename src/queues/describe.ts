import { borrowsSlot, isInSlot } from '../engine/job.js';
import type { ReadonlyQuota } from '../sync/quota.js';
import { Feature } from '../tasks/feature.js';
import { holdOn, isProbe, roleOf, type TaskHold } from '../tasks/hold.js';
import type { QueueBreaker } from '../tasks/task-queue.js';
import type { Task } from '../tasks/task.js';
import type { QueueCore } from './queue-core.js';

/** An unlimited queue can run thousands of tasks, and the oldest are the ones worth seeing. */
const MOST_SLOTS = 20;

/** Escapes a label's quotes and line breaks, so that the label cannot pass for a line of the description. */
const quote = (label: string): string => JSON.stringify(label);
const nameOf = (task: Task): string =>
  (task.label === undefined ? 'a task' : quote(task.label)) + (task.barrier ? ' (barrier)' : '');

/** For each full queue, a task whose promise keeps a slot there. Each child of the queue asks, and finding such a task is a search. */
type Lingerers = Map<QueueCore, Task | undefined>;

/** Gives a queue `describe()`, which covers the queues below it too. */
export const descriptions: Feature = /* @__PURE__ */ new Feature('descriptions', {
  methods: { describe: describeTree },
});

export function describeTree(core: QueueCore, indent = '', lingerers: Lingerers = new Map()): string {
  const tasks = (core.jobs() as Task[]).sort((a, b) => a.age - b.age);
  const running = tasks.filter(isInSlot);
  const limit = core.concurrency === Infinity ? '' : ` of ${core.concurrency}`;
  const { share } = core.offer;
  const hold = holdOn(core);
  const flags =
    (core.isFair ? ', fair' : '') +
    (share !== 1 || core.target?.isFair ? `, share ${share}` : '') +
    (core.suspensions > 0 ? ', suspended' : '') +
    (hold ? ', held' : '') +
    (core.isClosed ? ', closed' : '');
  const lines = [
    ...(core.quotas ?? []).map(describeQuota),
    ...running.slice(0, MOST_SLOTS).map(describeSlot),
  ];
  if (running.length > MOST_SLOTS) lines.push(`and ${running.length - MOST_SLOTS} more slots`);

  const chosen = core.line.choose(core.running)?.job as Task | undefined;
  const next =
    (chosen?.node === core ? chosen : undefined) ??
    tasks.find((task) => task.state === 'parked' || task.state === 'ready') ??
    tasks.find((task) => task.state === 'pending');
  if (next) lines.push(`next: ${nameOf(next)} waits for ${obstacleOf(next, lingerers)}`);
  else if (hold || core.breaker?.isOpen)
    lines.push(`any task would wait for ${hold ? describeHold(hold) : core.breaker?.obstacle}`);

  return [
    `${indent}${quote(core.label)}: ${core.running}${limit} running, ${core.waiting} waiting${flags}`,
    ...lines.map((line) => `${indent}  ${line}`),
    ...core.busy.toArray().map((child) => describeTree(child as QueueCore, `${indent}  `, lingerers)),
  ].join('\n');
}

const describeQuota = ({ title, available }: ReadonlyQuota): string =>
  `quota: ${Number(available.toFixed(2))} available of ${title}`;

function describeSlot(task: Task): string {
  const { attempt, node } = task;
  const time = Math.round(node.clock.now() - (attempt?.startedAt ?? 0));
  const role = isProbe(task) ? ', the probe' : borrowsSlot(task) ? ", in its submitter's slot" : '';
  const retry = attempt && attempt.number > 1 ? `, attempt ${attempt.number}` : '';
  return `slot: ${nameOf(task)} for ${time} ms${retry}${role}${lingers(task) ? `, ${LINGERS}` : ''}`;
}

const LINGERS = 'cancelled or timed out, but its promise has not settled';
const lingers = (task: Task): boolean => isInSlot(task) && task.attempt?.interruption !== undefined;

function obstacleOf(task: Task, lingerers: Lingerers): string {
  if (task.state === 'pending') return 'its delay or its dependencies';
  if (task.isBlocked) return 'the task that it follows to end';
  if (task.state === 'parked' && !roleOf(task).failedIn)
    return task.node.openBreaker?.obstacle ?? 'its retry delay';
  for (const core of (task.node as QueueCore).path()) {
    const obstacle = obstacleIn(core, task, lingerers);
    if (obstacle) return obstacle;
  }
  return 'its turn';
}

function obstacleIn(core: QueueCore, task: Task, lingerers: Lingerers): string | undefined {
  const queue = quote(core.label);
  const fence = core.line.fence as Task | undefined;
  if (core.suspensions > 0) return `${queue} to be resumed from its suspension`;
  const hold = holdOn(core);
  if (hold && !(roleOf(task).failedIn ? hold.wantsProbe : task.lane?.passes(hold))) return describeHold(hold);
  if (core.running >= core.concurrency || core.runsBarrier) {
    if (!lingerers.has(core)) lingerers.set(core, lingererIn(core));
    const lingering = lingerers.get(core);
    const what = core.runsBarrier ? `the barrier that runs in ${queue}` : `a free slot in ${queue}`;
    return lingering ? `${what}: ${nameOf(lingering)} is ${LINGERS}` : what;
  }
  const lack = describeLack(core, task);
  if (lack) return lack;
  if (core.refused) return core.gate?.obstacle ?? `permission to start in ${queue}`;
  if (fence && fence.age < task.age) return `${nameOf(fence)}, which is ahead of it in ${queue}`;
  if (task.barrier && core === task.node && core.running > 0) return `the tasks that run in ${queue} to end`;
  return undefined;
}

/** The meter of a queue's budget that `task` waits for, itself or behind another task. */
function describeLack({ budget, label }: QueueCore, task: Task): string | undefined {
  const blocked = budget?.blocked[0] as Task | undefined;
  const spender = [task, blocked].find((each) => each && budget?.obstacleTo(each.cost));
  const meter = spender && budget?.obstacleTo(spender.cost);
  if (!budget || !meter) return undefined;
  const wait = budget.fitsIn(spender.cost);
  const when = wait < Infinity ? `opens in ${Math.ceil(wait)} ms` : 'is taken until running tasks end';
  const ahead = spender === task ? '' : `${nameOf(spender)}, which is ahead of it and waits for `;
  if (meter.obstacle) return ahead + meter.obstacle;
  return `${ahead}${meter.title} of ${quote(label)}, which ${when}`;
}

function lingererIn(core: QueueCore): Task | undefined {
  const inUse = core.subtree().filter(({ running }) => running > 0);
  return inUse.flatMap((each) => (each.jobs() as Task[]).filter(lingers)).sort((a, b) => a.age - b.age)[0];
}

function describeHold({ queue, step, due, probe, reasons }: TaskHold): string {
  if (reasons.includes('breaker') && step === 'probe') return (queue.breaker as QueueBreaker).obstacle;
  const left = Number.isNaN(due) ? '' : ` for ${Math.ceil(due - queue.clock.now())} ms more`;
  const state = {
    delay: `its retry delay${left}`,
    recover: 'recover() to end',
    probe: probe ? `the probe, ${nameOf(probe)}` : 'a probe to start',
  };
  return `the recovery of ${quote(queue.label)}, which waits for ${state[step]}`;
}
