import fc from 'fast-check';
import { finalize, Observable, of, timer } from 'rxjs';
import {
  ConcurrentQueue,
  DispatchGroup,
  Semaphore,
  SerialQueue,
  type TaskContext,
  type TaskOptions,
} from 'rx-dispatch';
import { afterGroup, dispatchMap, inGroup, orderedMap, runOn, withSemaphore } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { collectUnhandled, errorOf, expectClean, outcomes, settle, thrower } from '../support/helpers.js';

it.each(['when', 'delay', 'recover'])('fails the task with what its %s throws', async (option) => {
  const queue = new SerialQueue();
  await expect(
    queue.run(thrower('first'), { retry: { suspend: true, delay: 0, [option]: thrower('second') } }),
  ).rejects.toBe('second');
  await expectClean(queue);
});

it.each([NaN, new Date(NaN), {}, '120'])('fails the task if delay returns %s', async (delay) => {
  const queue = new SerialQueue();
  await expect(queue.run(thrower('first'), { retry: { delay: () => delay as never } })).rejects.toThrow(
    /retry\.delay/,
  );
  await expectClean(queue);
});

it('takes the first outcome of a thenable that settles twice', async () => {
  const queue = new SerialQueue();
  const twice = {
    then: (resolve: (value: number) => void, reject: () => void) => (resolve(1), resolve(2), reject()),
  };
  const results = [queue.run<unknown>(() => twice), queue.run(() => ({ then: thrower('then') }))];
  expect(await outcomes(results)).toEqual([1, 'then']);
  await expectClean(queue);
});

it('treats a rejection with undefined as a failure', async () => {
  const queue = new SerialQueue();
  const group = new DispatchGroup();
  let attempts = 0;
  const item = queue.dispatch(() => (attempts++, Promise.reject(undefined)), {
    group,
    retry: { count: 1, delay: 0 },
  });
  await expect(item.wait()).rejects.toBeUndefined();
  expect([item.state, attempts]).toEqual(['failed', 2]);
  expect(await group.wait()).toEqual({ total: 1, done: 1, failed: 1, errors: [undefined] });
});

it.each([{}, { key: 1 }])('never runs a task whose signal has aborted already (%o)', async (options) => {
  const queue = new SerialQueue();
  await expect(queue.run(thrower('ran'), { ...options, signal: AbortSignal.abort('gone') })).rejects.toBe(
    'gone',
  );
  await expectClean(queue);
});

it.each([0, 1])('reports a teardown that throws once, and frees the slot (a source of %i ms)', async (ms) => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  const source = new Observable<number>((subscriber) => {
    const end = () => (subscriber.next(1), subscriber.complete());
    if (ms) setTimeout(end, ms);
    else end();
    return thrower('teardown');
  });
  expect(await queue.run(() => source)).toBe(1);
  await expectClean(queue);
  await settle();
  expect(unhandled.map(String)).toEqual([expect.stringContaining('teardown')]);
});

it('reports a subscriber that throws, and a teardown downstream, and goes on', async () => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  of(1).pipe(runOn(queue)).subscribe(thrower('subscriber'));
  of(1)
    .pipe(dispatchMap(queue, () => of(1)))
    .subscribe()
    .add(thrower('downstream'));
  await expectClean(queue);
  await settle();
  expect(unhandled.map(String)).toEqual(['subscriber', expect.stringContaining('downstream')]);
});

it('reports a scheduler action that throws once, closes it, and goes on', async () => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  const action = queue.schedule(function () {
    this.schedule();
    throw 'action';
  });
  await expectClean(queue);
  await settle();
  expect([unhandled, action.closed]).toEqual([['action'], true]);
});

it('does not subscribe to what a task returns after cancelling itself', async () => {
  const queue = new SerialQueue();
  let subscribed = false;
  const error = await errorOf(
    queue.run(() => (queue.cancelAll(), new Observable(() => void (subscribed = true)))),
  );
  expect([error.name, subscribed]).toEqual(['AbortError', false]);
  await expectClean(queue);
});

it('frees the slot of a task that times out and is cancelled from its own teardown', async () => {
  const queue = new SerialQueue();
  const source = new Observable(() => () => queue.cancelAll());
  expect(await outcomes([queue.run(() => source, { timeout: 1 })])).toEqual(['AbortError']);
  await expectClean(queue);
});

const HOOKS = [
  'task',
  'subscriber',
  'answer',
  'teardown',
  'abort',
  'when',
  'delay',
  'recover',
  'event',
  'progress',
] as const;
const DEEDS = [
  'throw',
  'cancelAll',
  'cancelGroup',
  'abort',
  'suspend',
  'resume',
  'submit',
  'unsubscribe',
  'retarget',
] as const;

const caller = fc.record({
  front: fc.constantFrom('run', 'dispatch', 'defer', 'dispatchMap', 'orderedMap', 'semaphore', 'inGroup'),
  child: fc.boolean(),
  style: fc.constantFrom('value', 'promise', 'timer', 'stream'),
  failures: fc.constantFrom(0, 0, 1, 5),
  options: fc.subarray([
    'barrier',
    'group',
    'signal',
    'key',
    'replace',
    'retry',
    'suspend',
    'recover',
    'timeout',
    'delay',
    'reentrant',
  ]),
});

it('keeps its invariants whatever callers do from inside their callbacks', async () => {
  collectUnhandled();
  const mischief = fc.array(fc.tuple(fc.constantFrom(...HOOKS), fc.constantFrom(...DEEDS)), {
    maxLength: 10,
    size: 'max',
  });
  const callers = fc.array(caller, { minLength: 1, maxLength: 8, size: 'max' });
  const property = fc.asyncProperty(callers, mischief, async (specs, plot) => {
    const top = new ConcurrentQueue({ concurrency: 2, backlog: { limit: 6 }, onDeadlock: 'ignore' });
    const child = new SerialQueue({ target: top });
    const group = new DispatchGroup();
    const semaphore = new Semaphore(1);
    const controller = new AbortController();
    const deeds = [...plot];
    const answers: number[] = [];
    const answered: Promise<void>[] = [];
    const leavers: (() => void)[] = [];
    const faults: string[] = [];
    let suspensions = 0;

    function hook(name: (typeof HOOKS)[number]) {
      const index = deeds.findIndex(([when]) => when === name);
      const deed = index < 0 ? undefined : deeds.splice(index, 1)[0]![1];
      // The platform, not the queue, calls abort listeners, and it would report their errors to the test runner.
      if (deed === 'throw' && name !== 'abort' && name !== 'answer') throw new Error(name);
      if (deed === 'cancelAll') top.cancelAll();
      if (deed === 'cancelGroup') group.cancel();
      if (deed === 'abort') controller.abort();
      if (deed === 'submit') submit(specs[deeds.length % specs.length]!);
      if (deed === 'unsubscribe') leavers.shift()?.();
      if (deed === 'resume') resume();
      if (deed === 'suspend') {
        suspensions++;
        top.suspend();
        setTimeout(resume);
      }
      if (deed === 'retarget') {
        try {
          child.setTarget(top);
        } catch (error) {
          if (!String(error).includes('not finished')) faults.push(String(error));
        }
      }
    }

    function resume() {
      if (suspensions === 0) return;
      suspensions--;
      top.resume();
    }

    function submit(spec: (typeof specs)[number]) {
      const id = answers.push(0) - 1;
      let resolve!: () => void;
      answered.push(new Promise((done) => (resolve = done)));
      const answer = () => (answers[id]!++, resolve(), hook('answer'));
      const has = (option: string) => spec.options.includes(option);
      const queue = spec.child ? child : top;
      const options: TaskOptions = {
        barrier: has('barrier'),
        reentrant: has('reentrant'),
        group: has('group') ? group : undefined,
        signal: has('signal') ? controller.signal : undefined,
        key: has('key') ? 'key' : undefined,
        onDuplicate: has('replace') ? 'replace' : 'join',
        timeout: has('timeout') ? 1 : undefined,
        delay: has('delay') ? 1 : undefined,
        retry: has('retry')
          ? {
              count: 2,
              when: () => (hook('when'), true),
              delay: () => (hook('delay'), 0),
              suspend: has('suspend') || undefined,
              recover: has('recover') ? async () => hook('recover') : undefined,
            }
          : undefined,
      };
      const work = ({ attempt, signal }: TaskContext) => {
        if (top.running > 2 || child.running > 1) faults.push('a limit was exceeded');
        signal.addEventListener('abort', () => hook('abort'));
        hook('task');
        const end = () => (attempt <= spec.failures ? thrower(new Error('failed'))() : 1);
        if (spec.style === 'promise') return Promise.resolve().then(end);
        if (spec.style === 'timer') return new Promise((done) => setTimeout(done, 1)).then(end);
        const value = end();
        return (spec.style === 'value' ? of(value) : timer(1)).pipe(finalize(() => hook('teardown')));
      };

      if (spec.front === 'run') return void queue.run(work, options).then(answer, answer);
      if (spec.front === 'dispatch') return void queue.dispatch(work, options).wait().then(answer, answer);
      const task = queue.defer(work, options);
      const source = {
        defer: task,
        dispatchMap: of(1, 2).pipe(dispatchMap(queue, (_, __, context) => work(context), options)),
        orderedMap: of(1, 2).pipe(orderedMap(queue, (_, __, context) => work(context), options)),
        semaphore: task.pipe(withSemaphore(semaphore)),
        inGroup: task.pipe(inGroup(group)),
      }[spec.front];
      const subscription = source.subscribe({
        next: () => hook('subscriber'),
        error: answer,
        complete: answer,
      });
      leavers.push(() => {
        if (answers[id]) return;
        try {
          subscription.unsubscribe();
        } finally {
          answer();
        }
      });
    }

    const listeners = top.events$.subscribe(() => hook('event'));
    listeners.add(group.progress$.subscribe(() => hook('progress')));
    specs.forEach(submit);
    while (answered.length > 0 || top.running + top.waiting + suspensions > 0 || top.isSuspended) {
      await Promise.all([...answered.splice(0), top.whenIdle()]);
      if (suspensions > 0 || top.isSuspended) await settle();
    }
    listeners.unsubscribe();
    deeds.length = 0;

    await new Promise((resolve) => of(1).pipe(afterGroup(group)).subscribe(resolve));
    expect(faults).toEqual([]);
    expect(answers).toEqual(answers.map(() => 1));
    expect(semaphore.available).toBe(1);
    expect([top.core.load, top.core.keys?.size ?? 0, child.core.keys?.size ?? 0]).toEqual([0, 0, 0]);
    await expectClean(child);
  });
  await fc.assert(property, {
    seed: 1,
    numRuns: 500,
    timeout: 10_000,
  });
  await settle();
});
