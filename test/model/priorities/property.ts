import assert from 'node:assert/strict';
import fc from 'fast-check';
import { noop, VirtualTimeScheduler } from 'rxjs';
import { ConcurrentQueue, WorkItem } from 'rx-dispatch';
import { runModel } from './model.js';
import { programs, type Action, type Log } from './program.js';

function runReal(actions: Action[]): Log {
  const clock = new VirtualTimeScheduler();
  const queue = new ConcurrentQueue({ clock, concurrency: 1, suspended: true });
  const items: WorkItem[] = [];
  let started: number | undefined;

  function create({ priority, key, after, failures }: Extract<Action, { type: 'create' }>) {
    const id = items.length;
    function work({ attempt }: { attempt: number }) {
      started = id;
      queue.suspend();
      if (attempt <= failures) throw new Error('failed');
    }
    const dependencies = after.flatMap((index) => items[index % id] ?? []);
    const item = new WorkItem(work, { priority, key, after: dependencies, retry: { count: 2, delay: 0 } });
    item.result$.subscribe({ error: noop });
    items.push(item);
    return item;
  }

  function perform(action: Action) {
    const named = 'item' in action ? items[action.item % items.length] : undefined;
    if (action.type === 'create') {
      const item = create(action);
      if (!action.isIdle) queue.dispatch(item);
    }
    if (action.type === 'dispatch' && named?.state === 'idle') queue.dispatch(named);
    if (action.type === 'cancel') named?.cancel();
    if (action.type === 'priority' && named) named.priority = action.priority;
    if (action.type === 'target') {
      try {
        queue.setTarget(new ConcurrentQueue({ clock, priority: action.priority }));
      } catch {
        // A task has started and not finished.
      }
    }
    if (action.type === 'step') queue.resume();
    clock.flush();
    if (!queue.isSuspended) queue.suspend();
  }

  const log = actions.map((action) => {
    started = undefined;
    perform(action);
    const priorities = items.flatMap(({ state, priority }, id) =>
      state === 'waiting' ? `${id}:${priority}` : [],
    );
    return `${started ?? '-'} ${priorities}`;
  });
  queue.cancelAll();
  return log;
}

export const prioritiesMatchModel = fc.property(programs, (actions) =>
  assert.deepEqual(runReal(actions), runModel(actions)),
);
