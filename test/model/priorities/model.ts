// "Priority follows those who wait", worked out afresh from the items each time.
import type { Action, Log } from './program.js';

interface Item {
  id: number;
  own: number | undefined;
  key: number | undefined;
  after: Item[];
  failures: number;
  state: 'idle' | 'waiting' | 'succeeded' | 'over';
  task?: Task;
}

interface Task {
  /** The item whose work this is. That item may have left. */
  of: Item;
  /** 0 until the task is ready. */
  age: number;
  attempts: number;
}

export function runModel(actions: Action[]): Log {
  const items: Item[] = [];
  let byDefault = 0;
  let ages = 0;

  const waiting = () => items.filter(({ state }) => state === 'waiting');
  const callersOf = (task: Task) => waiting().filter((item) => item.task === task);
  const tasks = () => [...new Set(waiting().map(({ task }) => task!))];

  function priorityOf(task: Task, known = new Map<Task, number>()): number {
    if (known.has(task)) return known.get(task)!;
    const callers = callersOf(task);
    const dependents = waiting().filter(({ after }) => after.some((item) => callers.includes(item)));
    const priority = Math.max(
      ...callers.map(({ own }) => own ?? byDefault),
      ...dependents.map((item) => priorityOf(item.task!, known)),
    );
    known.set(task, priority);
    return priority;
  }

  function dispatch(item: Item) {
    if (item.state !== 'idle') return;
    const other = waiting().find(({ key }) => key !== undefined && key === item.key);
    item.task = other?.task ?? { of: item, age: 0, attempts: 0 };
    item.state = 'waiting';
  }

  /** Dependencies are older than their dependents, so one pass will do. */
  function settle() {
    for (const item of waiting()) if (item.after.some(({ state }) => state === 'over')) item.state = 'over';
  }

  /** The engine orders the items that one success makes ready by when they were dispatched. */
  function makeReady(inOrder: Item[]) {
    for (const { task, after, state } of inOrder)
      if (state === 'waiting' && after.every((item) => item.state === 'succeeded')) task!.age ||= ++ages;
  }

  const dispatched: Item[] = [];

  function step() {
    const [task] = tasks()
      .filter(({ age }) => age > 0)
      .sort((a, b) => priorityOf(b) - priorityOf(a) || a.age - b.age);
    if (!task || ++task.attempts <= task.of.failures) return task?.of.id;
    const callers = callersOf(task).sort((a, b) => dispatched.indexOf(a) - dispatched.indexOf(b));
    for (const caller of callers) {
      caller.state = 'succeeded';
      makeReady(dispatched);
    }
    return task.of.id;
  }

  return actions.map((action) => {
    const named = 'item' in action ? items[action.item % items.length] : undefined;
    let toDispatch = action.type === 'dispatch' ? named : undefined;
    if (action.type === 'create') {
      const { priority: own, key, failures } = action;
      const after = action.after.flatMap((index) => items[index % items.length] ?? []);
      items.push({ id: items.length, own, key, after, failures, state: 'idle' });
      if (!action.isIdle) toDispatch = items.at(-1);
    }
    if (toDispatch?.state === 'idle') {
      dispatch(toDispatch);
      dispatched.push(toDispatch);
      makeReady([toDispatch]);
    }
    if (action.type === 'cancel' && named && named.state !== 'succeeded') named.state = 'over';
    if (action.type === 'priority' && named) named.own = action.priority;
    if (action.type === 'target' && tasks().every(({ attempts }) => attempts === 0))
      byDefault = action.priority;
    const started = action.type === 'step' ? step() : undefined;
    settle();
    return `${started ?? '-'} ${waiting().map(({ id, task }) => `${id}:${priorityOf(task!)}`)}`;
  });
}
