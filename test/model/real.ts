import { getEventListeners } from 'node:events';
import { Observable, VirtualTimeScheduler } from 'rxjs';
import {
  DispatchGroup,
  Quota,
  type DispatchQueue,
  type QuotaOptions,
  type RetryOptions,
  type TaskContext,
  type WorkItem,
} from 'rx-dispatch';
import { ConcurrentQueue } from 'rx-dispatch/core';
import { createQueue } from './entries.js';
import { countedBy, type Action, type Log, type Program, type RetrySpec, type TaskSpec } from './program.js';
import { Meters } from './meters.js';

/** The features that the tasks of a program, and `runReal` itself, use on one queue. */
function usesOf({ queues, steps }: Program, queue: number) {
  const tasks = steps.flatMap(({ action }) => (action.type === 'submit' ? action.task : []));
  const hasTask = (test: (task: TaskSpec, id: number) => unknown) =>
    tasks.some((task, id) => task.queue % queues.length === queue && test(task, id));
  return {
    workItems: hasTask((_, id) => id % 2 === 0),
    keys: hasTask((_, id) => id % 4 === 0),
    retries: hasTask(({ retry }) => retry),
    events: queues[queue]!.quotas.some(({ countFrom }) => countFrom === 'end'),
  };
}

/** Runs a program on real queues, and lists all that it leaves behind. */
export async function runReal(program: Program): Promise<{ log: Log; leftovers: string[]; meters: Meters }> {
  const log: Log = { starts: [], answers: [], notes: [], counts: [] };
  const clock = new VirtualTimeScheduler();
  const group = new DispatchGroup();
  const lifetime = new AbortController();
  const queues: DispatchQueue[] = [];
  const quotas: Quota[][] = [];
  const meters = new Meters(program, () => clock.now());
  const suspensions: number[] = [];
  const cancels: (() => void)[] = [];
  const items = new Map<number, WorkItem>();
  let promisesDue = false;
  let subscriptions = 0;
  let corrections = 0;

  const pathOf = (queue?: DispatchQueue): number[] =>
    queue ? [Number(queue.label), ...pathOf(queue.target)] : [];
  const quotasOn = (queue: DispatchQueue) => pathOf(queue).flatMap((id) => quotas[id]!);

  function stream(duration: number, fails: boolean) {
    return new Observable<void>((subscriber) => {
      subscriptions++;
      subscriber.add(() => subscriptions--);
      const end = () => (fails ? subscriber.error('failed') : (subscriber.next(), subscriber.complete()));
      return duration > 0 ? clock.schedule(end, duration) : end();
    });
  }

  function work(
    name: string,
    {
      style,
      duration,
      failures,
      cost,
      realCost,
    }: Partial<TaskSpec> & Pick<TaskSpec, 'duration' | 'failures'>,
  ) {
    return ({ attempt, queue, setCost }: TaskContext) => {
      log.starts.push(`${name}@${clock.now()}`);
      meters.started(name, pathOf(queue), cost, realCost !== undefined);
      const real = countedBy(quotasOn(queue), realCost?.cost);
      if (realCost?.after === 0) setCost(real);
      else if (realCost) {
        corrections++;
        clock.schedule(() => (corrections--, setCost(real)), realCost.after);
      }
      const source = stream(duration, attempt <= failures);
      if (style === 'stream' || duration === 0) return source;
      return new Promise<void>((resolve, reject) =>
        source.subscribe({ next: resolve, error: reject }).add(() => (promisesDue = true)),
      );
    };
  }

  function retryOptions(queue: DispatchQueue, spec: RetrySpec): RetryOptions {
    const options: RetryOptions = {
      count: spec.count,
      delay: spec.delay,
      when: (_, attempt) => attempt <= spec.accepts,
    };
    if (spec.suspend === undefined) return options;
    options.suspend = [queue, queue.target, queue.target?.target][spec.suspend] ?? queue;
    Object.assign(options, { binding: spec.binding, resumeOn: spec.resumeOn });
    const { recover } = spec;
    if (recover) {
      options.recover = (_, view) => {
        log.notes.push(`recover ${view.label}@${clock.now()}`);
        const { duration, fails, throughQueue } = recover;
        if (!throughQueue) return stream(duration, fails);
        const label = 'refresh';
        return view.defer(work(label, { style: 'stream', duration, failures: Number(fails) }), { label });
      };
    }
    return options;
  }

  function submit(spec: TaskSpec) {
    const answers: string[] = [];
    const id = log.answers.push(answers) - 1;
    const answer = (outcome: unknown) => answers.push(`${(outcome as Error).name ?? outcome}@${clock.now()}`);
    const queue = queues[spec.queue % queues.length]!;
    const { priority, barrier, delay, timeout, maxWait } = spec;
    const cost = countedBy(quotasOn(queue), spec.cost);
    const run = work(String(id), { ...spec, cost });
    const options = {
      ...{
        label: String(id),
        cost,
        priority,
        barrier,
        delay,
        timeout,
        maxWait,
        abandon: spec.style === 'abandoned promise',
      },
      retry: spec.retry && retryOptions(queue, spec.retry),
      // These must make no difference, and leave nothing behind.
      ...(id % 3 === 0 && { group, signal: lifetime.signal }),
      ...(id % 4 === 0 && { key: id }),
    };
    const observer = { complete: () => answer('succeeded'), error: answer };
    if (id % 2 === 0) {
      const item = queue.dispatch(run, options);
      item.result$.subscribe(observer);
      cancels.push(() => item.cancel());
      items.set(id, item);
    } else {
      const subscription = queue.defer(run, options).subscribe(observer);
      cancels.push(() => subscription.closed || (subscription.unsubscribe(), answer('AbortError')));
    }
  }

  function perform(action: Action) {
    if (action.type === 'submit') return submit(action.task);
    if (action.type === 'cancel') return cancels[action.task % cancels.length]?.();
    if (action.type === 'priority') {
      const item = items.get(action.task % cancels.length);
      return item && (item.priority = action.priority);
    }
    if (action.type === 'limit' || action.type === 'report') {
      const index = action.quota % quotas.flat().length;
      const quota = quotas.flat()[index];
      if (action.type === 'report')
        return quota?.report({ remaining: action.remaining, resetIn: action.resetIn });
      meters.changed(index);
      return quota && (quota.limit = action.limit);
    }
    const id = action.queue % queues.length;
    const queue = queues[id]!;
    if (action.type === 'suspend') suspend(id);
    if (action.type === 'resume') resume(id);
    if (action.type === 'concurrency' && queue instanceof ConcurrentQueue)
      queue.concurrency = action.concurrency;
    if (action.type === 'cancelAll') queue.cancelAll({ running: action.running });
    if (action.type === 'target') {
      try {
        queue.setTarget(action.target === undefined ? undefined : queues[action.target % queues.length]);
      } catch (error) {
        if (!/cycle|not finished/.test(String(error))) throw error;
        log.notes.push(`refused ${id}@${clock.now()}`);
      }
    }
  }

  function suspend(id: number) {
    suspensions.push(id);
    queues[id]!.suspend();
  }

  function resume(id: number) {
    if (suspensions.includes(id)) queues[suspensions.splice(suspensions.indexOf(id), 1)[0]!]!.resume();
  }

  program.queues.forEach(({ concurrency, target, priority, rateLimit, ...spec }, id) => {
    quotas.push(spec.quotas.map((options) => new Quota(options as QuotaOptions)));
    const above = target === undefined || id === 0 ? undefined : queues[target % id];
    const options = {
      label: String(id),
      target: above,
      priority,
      rateLimit,
      quotas: quotas[id],
      share: spec.share,
      clock,
      concurrency,
      fair: spec.fair,
      onDeadlock: spec.isCore ? undefined : ('error' as const),
    };
    queues.push(createQueue(options, spec.isCore ? usesOf(program, id) : undefined));
  });
  for (const queue of queues.filter(({ core }) => core.quotas?.some(({ terms }) => terms.countsFromEnd)))
    queue.events$.subscribe(
      ({ type, task }) => type === 'released' && meters.released(queue.label, task.label!),
    );
  let time = 0;
  for (const { wait, action } of program.steps) {
    clock.schedule(
      () => {
        const counts = queues.map((queue) => `${queue.running}/${queue.waiting}/${queue.isSuspended}`);
        log.counts.push(
          `${clock.now()}:${[...counts, ...quotas.flat().map(({ available }) => available.toFixed(6))].join(' ')}`,
        );
        perform(action);
      },
      (time += wait),
    );
  }
  clock.schedule(() => [...suspensions].forEach(resume), time + 20);

  // `flush`, but with time for a promise to be heard before the next thing happens.
  const leftovers = new Set<string>();
  for (let action; (action = clock.actions.shift());) {
    if (action.delay > clock.frame && clock.frame >= time + 20 && subscriptions + corrections === 0) {
      if (queues.every((queue) => queue.running + queue.waiting === 0 && !queue.isSuspended))
        leftovers.add('a timer');
    }
    clock.frame = action.delay;
    const error = action.execute(action.state, action.delay);
    if (error) throw error;
    if (promisesDue) await Promise.resolve().then(() => (promisesDue = false));
  }

  if (queues.some((queue) => queue.running + queue.waiting > 0)) leftovers.add('a task');
  if (queues.some((queue) => queue.isSuspended)) leftovers.add('a hold');
  if (queues.some(({ core }) => core.keys?.size || core.load > 0)) leftovers.add('a key or a busy queue');
  if (group.pending > 0) leftovers.add('a member of the group');
  if (subscriptions > 0) leftovers.add('a subscription');
  if (getEventListeners(lifetime.signal, 'abort').length > 0) leftovers.add('a listener');
  log.notes.sort();
  return { log, leftovers: [...leftovers], meters };
}
