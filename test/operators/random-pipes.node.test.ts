// Random pipes of pullFrom and stages, in virtual time: no value is lost, and the pipe holds no more than its bound.
import fc from 'fast-check';
import {
  EMPTY,
  finalize,
  map,
  mergeMap,
  takeUntil,
  tap,
  timer,
  VirtualTimeScheduler,
  type Observable,
} from 'rxjs';
import { ConcurrentQueue, Quota, SerialQueue, type TaskContext } from 'rx-dispatch';
import { batchMap, chain, dispatchMap, latestMap, orderedMap, pullFrom } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';

const SEED = Number(process.env.SEED ?? 24);
const RUNS = Number(process.env.RUNS ?? 600);

const upTo = (max: number) => fc.integer({ min: 1, max });
const someValues = fc.uniqueArray(fc.nat(60), { maxLength: 5 });

const aStage = fc.record({
  kind: fc.constantFrom('dispatchMap', 'orderedMap', 'chain', 'latestMap', 'batchMap', 'batchMap'),
  /** 0 is a serial queue. */
  concurrency: fc.nat(4),
  durations: fc.array(fc.nat(6), { minLength: 1, maxLength: 5 }),
  /** The values whose work always fails, and those whose first attempt does. */
  bad: someValues,
  flaky: someValues,
  retries: fc.boolean(),
  isThrottled: fc.boolean(),
  maxSize: upTo(8),
  maxWeight: upTo(20),
  linger: fc.constantFrom(0, 0, 3, Infinity),
  splits: fc.boolean(),
  unweighable: someValues,
});

const aPipe = fc.record({
  length: fc.nat(150),
  buffer: upTo(5),
  stages: fc.array(aStage, { minLength: 1, maxLength: 4 }),
  sharesTarget: fc.boolean(),
  stop: fc.record({
    how: fc.constantFrom('never', 'takeUntil', 'iterator fails', 'cancelAll', 'close', 'lower the limit'),
    at: fc.nat(60),
    stage: fc.nat(3),
  }),
});

type Pipe = typeof aPipe extends fc.Arbitrary<infer T> ? T : never;
type StageSpec = Pipe['stages'][number];

function run({ length, buffer, stages, sharesTarget, stop }: Pipe) {
  const clock = new VirtualTimeScheduler(undefined, Infinity);
  const target = sharesTarget ? new ConcurrentQueue({ clock, concurrency: 3 }) : undefined;
  const quotas = stages.map(
    ({ isThrottled }) => new Quota({ limit: isThrottled ? 6 : 1000, per: 4, unit: 'values' }),
  );
  const queues = stages.map(({ concurrency }, index) => {
    const options = { clock, target, quotas: [quotas[index]!] };
    return concurrency ? new ConcurrentQueue({ ...options, concurrency }) : new SerialQueue(options);
  });
  const seen = {
    emitted: [] as number[],
    results: [] as number[],
    failures: [] as number[],
    /** For each stage, the values that it has taken, and those whose work has succeeded there. */
    taken: stages.map((): number[] => []),
    done: stages.map((): number[] => []),
    tornDown: 0,
    mostHeld: 0,
    ends: [] as string[],
  };

  const work = (spec: StageSpec, index: number, values: number[], { attempt }: TaskContext) => {
    let isOver = false;
    return timer(spec.durations[values[0]! % spec.durations.length]!, clock).pipe(
      map(() => {
        isOver = true;
        const fails = (value: number) =>
          spec.bad.includes(value) || (attempt === 1 && spec.flaky.includes(value));
        if (values.some(fails)) throw new Error('bad');
        seen.done[index]!.push(...values);
        return values;
      }),
      finalize(() => isOver || seen.tornDown++),
    );
  };

  function stageOf(spec: StageSpec, index: number, source: Observable<number>): Observable<number[]> {
    const queue = queues[index]!;
    const project = (value: number, _: unknown, context: TaskContext) => work(spec, index, [value], context);
    const options = {
      retry: spec.retries ? { count: 1, delay: 3 } : undefined,
      // A refusal by a closed queue is left to stop the pipe.
      catchError: (error: unknown, values: number | number[]) => {
        seen.failures.push(...[values].flat());
        return EMPTY;
      },
    };
    if (stop.how === 'close' && index === stop.stage % stages.length) {
      spec = { ...spec, bad: [], flaky: [], unweighable: [] };
      options.catchError = undefined as never;
    }
    if (spec.kind === 'dispatchMap') return source.pipe(dispatchMap(queue, project, options));
    if (spec.kind === 'orderedMap') return source.pipe(orderedMap(queue, project, options));
    if (spec.kind === 'latestMap')
      return source.pipe(latestMap(queue, project, { ...options, by: (value) => value }));
    if (spec.kind === 'chain')
      return source.pipe(
        chain<number, Observable<number[]>, typeof EMPTY>(
          queue,
          [(value, context) => project(value, 0, context)],
          options,
        ),
      );
    return source.pipe(
      batchMap(queue, (values, _, context) => work(spec, index, values, context), {
        ...options,
        maxSize: spec.maxSize,
        maxWeight: spec.maxWeight,
        weigh: (value) => (spec.unweighable.includes(value) ? NaN : value % 5),
        cost: (values) => ({ values: values.length }),
        linger: spec.linger,
        split: () => spec.splits,
      }),
    );
  }

  function* values() {
    for (let value = 0; value < length; value++) {
      if (stop.how === 'iterator fails' && value === stop.at) throw new RangeError('unreadable');
      yield value;
    }
  }

  const source = pullFrom(values(), { buffer }).pipe(
    takeUntil(stop.how === 'takeUntil' ? timer(stop.at, clock) : EMPTY),
    tap((value) => {
      const held = seen.emitted.push(value) - seen.results.length - seen.failures.length;
      seen.mostHeld = Math.max(seen.mostHeld, held);
    }),
  );
  stages
    .reduce(
      (before, spec, index) =>
        stageOf(spec, index, before.pipe(tap((value) => seen.taken[index]!.push(value)))).pipe(
          mergeMap((each) => each),
        ),
      source,
    )
    .subscribe({
      next: (value) => seen.results.push(value),
      error: (error: Error) => seen.ends.push(error.name),
      complete: () => seen.ends.push('complete'),
    });
  clock.schedule(() => {
    const index = stop.stage % stages.length;
    if (stop.how === 'cancelAll') queues[index]!.cancelAll({ running: false });
    if (stop.how === 'close') void queues[index]!.close();
    if (stop.how === 'lower the limit') quotas[index]!.limit = 2;
  }, stop.at);
  clock.flush();
  return { ...seen, left: queues.reduce((sum, queue) => sum + queue.running + queue.waiting, 0) };
}

/** A stage holds its running tasks, `buffer` more and one for each that runs, and the batch that is filling. */
const boundOf = ({ stages, buffer }: Pipe) =>
  stages.reduce((sum, { kind, concurrency, maxSize }) => {
    const tasks = buffer + 2 * Math.max(1, concurrency);
    return sum + (kind === 'batchMap' ? (tasks + 1) * maxSize : tasks);
  }, 0);

const sorted = (values: number[]) => values.toSorted((a, b) => a - b);

it('ends each value in one result or one reported failure, and holds no more than its bound', () => {
  const ends = new Set<string>();
  fc.assert(
    fc.property(aPipe, (pipe) => {
      const { emitted, results, failures, taken, done, ...seen } = run(pipe);
      const ended = [...results, ...failures];
      expect(seen.ends).toHaveLength(1);
      ends.add(seen.ends[0]!);
      expect({ tornDown: seen.tornDown, left: seen.left }).toEqual({ tornDown: 0, left: 0 });
      expect(seen.mostHeld).toBeLessThanOrEqual(boundOf(pipe));
      expect(new Set(ended).size).toBe(ended.length);
      for (const values of done) expect(new Set(values).size).toBe(values.length);

      // The error of a stop is the report of the values that were cancelled or refused.
      const isStopped = ['AbortError', 'QueueClosedError'].includes(seen.ends[0]!);
      if (!isStopped) expect(sorted(ended)).toEqual(emitted);
      if (seen.ends[0] === 'complete' && pipe.stop.how !== 'takeUntil')
        expect(emitted).toHaveLength(pipe.length);

      pipe.stages.forEach(({ kind, concurrency }, index) => {
        const isAfterStop = !isStopped || index > pipe.stop.stage % pipe.stages.length;
        const passedOn = taken[index + 1] ?? results;
        if (isAfterStop)
          expect(sorted(passedOn)).toEqual(
            sorted(taken[index]!.filter((each) => done[index]!.includes(each))),
          );
        if (isAfterStop)
          expect(taken[index]!.every((each) => passedOn.includes(each) || failures.includes(each))).toBe(
            true,
          );
        if (concurrency === 0 || kind === 'orderedMap' || kind === 'chain')
          expect(passedOn).toEqual(taken[index]!.filter((each) => passedOn.includes(each)));
      });
    }),
    { seed: SEED, numRuns: RUNS },
  );
  expect([...ends].sort()).toEqual(['AbortError', 'QueueClosedError', 'RangeError', 'complete']);
});
