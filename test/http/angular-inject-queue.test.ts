import '@angular/compiler';
import {
  computed,
  createEnvironmentInjector,
  DestroyRef,
  type Injector,
  runInInjectionContext,
  ɵPendingTasksInternal,
} from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import {
  catchError,
  concat,
  concatMap,
  defer,
  EMPTY,
  lastValueFrom,
  map,
  NEVER,
  observeOn,
  of,
  range,
  retry,
  share,
  Subject,
  throwError,
  timer,
  toArray,
  type Observable,
} from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { injectQueue, queueState } from 'rx-dispatch/angular';
import { ConcurrentQueue, DispatchGroup, keys, SerialQueue, workItems } from 'rx-dispatch/core';
import type { ConcurrentQueueOptions, DispatchQueue, Queue } from 'rx-dispatch/core';
import {
  batched,
  batchMap,
  chain,
  dispatchFrom,
  dispatchMap,
  firstSuccess,
  latestMap,
  orderedMap,
  pullFrom,
  runOn,
} from 'rx-dispatch/operators';
import { after, useFakeTime } from '../support/fake-time.js';
import { collectUnhandled, sleep } from '../support/helpers.js';
import { applicationWith } from './angular-app.js';
import { later } from './fake-api.js';

const warnings = useFakeTime();
const never = () => new Promise<never>(() => {});
const all = (source: Observable<unknown>) => lastValueFrom(source.pipe(toArray()));

/** An application, and in it a component with a queue. As for a real component, only the `DestroyRef` is its own. */
function setUp(options?: ConcurrentQueueOptions) {
  const application = applicationWith([]).injector;
  const component = createEnvironmentInjector([], application);
  const get = (token: unknown) => (token === DestroyRef ? component : application).get(token as never);
  const inComponent = <T>(fn: () => T) => runInInjectionContext({ get } as Injector, fn);
  return {
    application,
    component,
    inComponent,
    queue: inComponent(() => injectQueue(options)),
    isStable: () => !application.get(ɵPendingTasksInternal).hasPendingTasks,
  };
}

describe('injectQueue', () => {
  it("takes a queue's options, and has the features that it is given", () => {
    const { queue } = setUp({ label: 'own', concurrency: 2 });
    expect([queue instanceof ConcurrentQueue, queue.label, queue.concurrency]).toEqual([true, 'own', 2]);
    expect(() => queue.run(never, { key: 1 })).toThrow('Import { keys }');
    expect(() => setUp({ concurrency: 0 })).toThrow('"concurrency" must be');
  });

  it('says so outside an injection context', () => {
    expect(() => injectQueue()).toThrow('injectQueue() can only be used within an injection context');
  });

  describe('keeps the application unstable', () => {
    it('while a task waits for a shared queue, and while it runs', async () => {
      const target = new SerialQueue();
      void target.run(() => sleep(100));
      const { queue, isStable } = setUp({ target });
      expect(isStable()).toBe(true);
      timer(100).pipe(runOn(queue)).subscribe();
      const seen = [isStable()];
      for (const ms of [99, 100, 50]) seen.push((await after(ms), isStable()));
      expect(seen).toEqual([false, false, false, true]);
    });

    it('for the tasks of a queue below it, until that queue leaves', async () => {
      const { queue, isStable } = setUp();
      const child = new SerialQueue({ suspended: true });
      void child.run(never);
      child.setTarget(queue);
      expect(isStable()).toBe(false);
      child.setTarget(undefined);
      await after(50);
      expect(isStable()).toBe(true);
    });

    it('until the caller has its answer, though a promise never settles', async () => {
      const { queue, isStable } = setUp();
      expect(await after(150, queue.run(never, { timeout: 100 }))).toEqual(['TimeoutError']);
      expect(isStable()).toBe(true);
    });

    it('with no gap between a task and the one that its caller submits next', async () => {
      const { queue, application } = setUp();
      const changes: boolean[] = [];
      application.get(ɵPendingTasksInternal).hasPendingTasksObservable.subscribe((has) => changes.push(has));
      void (async () => {
        for (let step = 0; step < 3; step++) await queue.run(() => sleep(100));
      })();
      await after(400);
      expect(changes).toEqual([false, true, false]);
    });
  });

  describe('when its owner is destroyed', () => {
    it('fails subscribers and promises, and leaves the shared queue to the others', async () => {
      const target = new SerialQueue();
      const { queue, component, isStable } = setUp({ target, label: 'own' });
      const waits = vi.fn();
      const own = [all(NEVER.pipe(runOn(queue))), all(of(1).pipe(runOn(queue))), queue.run(waits)];
      const others = target.run(() => 'other');
      await after(10);
      component.destroy();
      expect(await after(50, ...own, others)).toEqual(['AbortError', 'AbortError', 'AbortError', 'other']);
      await expect(own[2]).rejects.toThrow('Queue "own": its owner was destroyed.');
      expect([waits.mock.calls, target.running, isStable()]).toEqual([[], 0, true]);
    });

    // The runner fails on an unhandled rejection, and on an error that RxJS reports.
    it('reports nothing for tasks that nobody waits for', async () => {
      const { queue, component } = setUp({ concurrency: 1, features: [workItems, keys] });
      const aborted = vi.fn();
      void queue.run(({ signal }) => (signal.addEventListener('abort', aborted), NEVER));
      void queue.barrier.run(never, { key: 'a' });
      queue.dispatch(never, { after: [queue.dispatch(never)] });
      await after(10);
      NEVER.pipe(runOn(queue), share()).subscribe();
      firstSuccess([NEVER.pipe(runOn(queue))]).subscribe();
      const group = new DispatchGroup({ failFast: true });
      for (let member = 0; member < 2; member++) NEVER.pipe(runOn(queue, { group })).subscribe();
      component.destroy();
      await after(0);
      void queue.run(never);
      await after(10_000);
      expect([aborted.mock.calls.length, queue.running, queue.waiting, warnings]).toEqual([1, 0, 0, []]);
    });

    it('still has RxJS report other errors', async () => {
      const unhandled = collectUnhandled();
      const { queue, component } = setUp();
      NEVER.pipe(runOn(queue)).subscribe();
      component.destroy();
      await after(0);
      throwError(() => 'other').subscribe();
      await after(10);
      expect(unhandled).toEqual(['other']);
    });

    it.each(['component', 'application'])('never completes half a copy, when the %s goes', async (which) => {
      const { queue, component, application } = setUp({ concurrency: 1 });
      const copied: number[] = [];
      const deleteOriginals = vi.fn(() => EMPTY);
      const copyAll$ = range(0, 5).pipe(dispatchMap(queue, (file) => sleep(100).then(() => file)));
      concat(copyAll$, defer(deleteOriginals)).subscribe((file) => copied.push(file));
      await after(250);
      component.destroy();
      if (which === 'application') application.destroy();
      await after(5000);
      expect([copied, deleteOriginals.mock.calls, queue.running, queue.waiting]).toEqual([[0, 1], [], 0, 0]);
    });

    it('has a group count the unfinished tasks as failed', async () => {
      const { queue, component } = setUp({ concurrency: 1 });
      const group = new DispatchGroup();
      for (let file = 0; file < 5; file++) void queue.run(() => timer(100), { group });
      await after(250);
      component.destroy();
      expect(await after(0, group.wait())).toMatchObject([{ total: 5, failed: 3 }]);
    });

    it('gives a subscriber with takeUntilDestroyed no error', async () => {
      const { queue, component } = setUp();
      const pipe = all(NEVER.pipe(runOn(queue), takeUntilDestroyed(component.get(DestroyRef))));
      await after(10);
      component.destroy();
      expect(await after(10, pipe)).toEqual([[]]);
    });

    it("fails a task of another queue that waits for one of its tasks, at the application's end too", async () => {
      const { queue, component, application } = setUp();
      const shared = new SerialQueue();
      const outer = shared.run(() => NEVER.pipe(runOn(queue)));
      await after(10);
      component.destroy();
      application.destroy();
      expect([await after(10, outer), shared.running]).toEqual([['AbortError'], 0]);
    });

    describe('and submits a task from ngOnDestroy', () => {
      function editor(save: (queue: Queue) => unknown, target: DispatchQueue = new SerialQueue()) {
        const application = applicationWith([]).injector;
        class Editor {
          readonly queue = injectQueue({ target });
          saved: Promise<unknown> | undefined;
          ngOnDestroy() {
            this.saved = this.queue.run(() => save(this.queue));
          }
        }
        const owner = createEnvironmentInjector([Editor], application);
        return { application, owner, target, editor: owner.get(Editor) };
      }

      it('runs that task and its nested work, after what it has cancelled', async () => {
        const target = new ConcurrentQueue({ concurrency: 2 });
        const { owner, editor: own } = editor((queue) => queue.run(() => later(100, 'saved')), target);
        const earlier = [0, 1, 2].map(() => own.queue.run(() => sleep(500)));
        await after(10);
        owner.destroy();
        expect(await after(1000, own.saved!, ...earlier)).toEqual([
          'saved',
          ...earlier.map(() => 'AbortError'),
        ]);
      });

      it.each([
        [[], ['last']],
        [['first'], ['first', 'last']],
        [
          ['first', 'second'],
          ['first', 'last'],
        ],
      ])('saves the last edit of an autosave, after %j', async (earlier, expected) => {
        const { queue, component } = setUp();
        const edits = new Subject<string>();
        const saved: string[] = [];
        edits
          .pipe(latestMap(queue, (text) => timer(100).pipe(map(() => text))))
          .subscribe((text) => saved.push(text));
        for (const text of earlier) await after(10, Promise.resolve(edits.next(text)));
        component.get(DestroyRef).onDestroy(() => edits.next('last'));
        component.destroy();
        await after(1000);
        edits.next('too late');
        await after(1000);
        expect(saved).toEqual(expected);
      });

      it('runs the next step and the retry of such a save', async () => {
        const { queue, component } = setUp();
        const log: string[] = [];
        const step = (name: string, failures = 0) =>
          timer(100).pipe(
            map(() => {
              if (failures-- > 0) throw 'busy';
              log.push(name);
            }),
            runOn(queue),
          );
        const save$ = step('lock').pipe(concatMap(() => step('write', 2).pipe(retry(2))));
        component.get(DestroyRef).onDestroy(() => save$.subscribe());
        component.destroy();
        await after(1000);
        expect(log).toEqual(['lock', 'write']);
      });

      // The runner fails on an unhandled rejection, and on an error that RxJS reports.
      it('reports nothing at the end of a render, where HttpClient can send no more', async () => {
        const { http, injector } = applicationWith([]);
        const queue = runInInjectionContext(injector, () => injectQueue());
        const group = new DispatchGroup();
        const save$ = http.put('http://api.test/', '');
        injector.get(DestroyRef).onDestroy(() => {
          save$.pipe(runOn(queue, { group })).subscribe();
          void queue.run(() => save$, { group });
        });
        injector.destroy();
        expect(await after(10, group.wait())).toMatchObject([{ failed: 2 }]);
      });

      it("takes the slot back 30 s after the application's end", async () => {
        const { application, owner, target } = editor(never);
        owner.destroy();
        application.destroy();
        const slots = [(await after(29_999), target.running), (await after(1), target.running)];
        expect(slots).toEqual([1, 0]);
      });
    });

    it('runs no later task', async () => {
      const { queue, component } = setUp();
      const work = vi.fn(() => NEVER);
      const backlog = all(
        range(0, 5000).pipe(concatMap(() => queue.defer(work).pipe(catchError(() => EMPTY)))),
      );
      await after(10);
      component.destroy();
      await after(0);
      expect(await after(10, backlog, queue.run(work))).toEqual([[], 'AbortError']);
      expect(work).toHaveBeenCalledOnce();
    });

    it('stops answering a retry(), which would loop for ever', async () => {
      const { queue, component, isStable } = setUp();
      const polling = all(NEVER.pipe(runOn(queue), retry()));
      await after(10);
      component.destroy();
      expect([await after(50, polling), queue.waiting, isStable()]).toEqual([['pending'], 0, true]);
    });

    const slow = () => timer(100);
    it.each<[string, (queue: Queue, values: Iterable<number>) => Observable<unknown>]>([
      ['dispatchMap', (queue, values) => pullFrom(values).pipe(dispatchMap(queue, slow, () => ({})))],
      ['orderedMap', (queue, values) => pullFrom(values).pipe(orderedMap(queue, slow))],
      ['latestMap', (queue, values) => pullFrom(values).pipe(latestMap(queue, slow, { by: (n) => n }))],
      ['batchMap', (queue, values) => pullFrom(values).pipe(batchMap(queue, slow, { maxSize: 2 }))],
      ['chain', (queue, values) => pullFrom(values).pipe(chain(queue, [slow]))],
      ['dispatchFrom', (queue, values) => dispatchFrom(queue, values, slow)],
    ])('fails %s, which reads no more of an endless source', async (_, pipeOf) => {
      const { queue, component } = setUp({ concurrency: 1 });
      let read = 0;
      const pipe = all(pipeOf(queue, { [Symbol.iterator]: () => ({ next: () => ({ value: read++ }) }) }));
      await after(150);
      const readBefore = read;
      component.destroy();
      expect([await after(1000, pipe), read]).toEqual([['AbortError'], readBefore]);
    });

    it('fails a mapping whose other values have other queues', async () => {
      const { queue, component } = setUp();
      const other = new SerialQueue();
      const queueOf = (name: string) => (name === 'own' ? queue : other);
      const pipe = all(of('own', 'other').pipe(dispatchMap(queueOf, (name) => sleep(100).then(() => name))));
      component.destroy();
      expect(await after(100, pipe)).toEqual(['AbortError']);
    });

    it('rejects the callers of batched', async () => {
      const { queue, component } = setUp();
      const result = batched(queue, never)(1);
      component.destroy();
      expect(await after(0, result)).toEqual(['AbortError']);
    });

    it('lets scheduler actions go on, so that an end gets through observeOn', async () => {
      const { queue, component } = setUp();
      const pipe = all(NEVER.pipe(runOn(queue), observeOn(queue)));
      component.destroy();
      expect(await after(0, pipe)).toEqual(['AbortError']);
    });

    it("leaves a promise its slot until it settles, or for a second after the application's end", async () => {
      const target = new ConcurrentQueue();
      const { queue, component, application } = setUp({ target });
      void queue.run(() => sleep(5000));
      void queue.run(never);
      await after(10);
      component.destroy();
      const slots = [(await after(4000), target.running), (await after(1000), target.running)];
      application.destroy();
      slots.push((await after(999), target.running), (await after(1), target.running));
      expect(slots).toEqual([2, 1, 1, 0]);
    });

    it('leaves no timer once its promises have settled', async () => {
      const { queue, component, application } = setUp();
      void queue.run(() => sleep(100));
      await after(10);
      component.destroy();
      application.destroy();
      await after(100);
      expect(vi.getTimerCount()).toBe(0);
    });
  });
});

describe('queueState', () => {
  it('follows a queue that has no features, until its owner is destroyed', async () => {
    const { inComponent, component } = setUp();
    const queue = new SerialQueue();
    const state = inComponent(() => queueState(queue));
    expect(state()).toEqual({ running: 0, waiting: 0, suspended: false });
    for (let task = 0; task < 3; task++) void queue.run(() => sleep(100));
    await after(0);
    queue.suspend();
    expect(state()).toEqual({ running: 1, waiting: 2, suspended: true });
    component.destroy();
    queue.resume();
    await after(300);
    expect(state()).toEqual({ running: 1, waiting: 2, suspended: true });
  });

  it('lets a computed submit a task', async () => {
    const { inComponent, queue } = setUp();
    const state = inComponent(() => queueState(queue));
    void computed(() => queue.run(() => sleep(100)))();
    expect(state().waiting).toBe(1);
    await after(100);
  });

  it('refuses what is no queue, and a call outside an injection context', () => {
    expect(() => queueState({} as Queue)).toThrow('queueState: "queue" must be');
    expect(() => queueState(new SerialQueue())).toThrow('queueState() can only be used within');
  });
});
