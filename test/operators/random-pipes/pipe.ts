import fc from 'fast-check';

const upTo = (max: number) => fc.integer({ min: 1, max });
const someValues = fc.uniqueArray(fc.nat(60), { maxLength: 5 });
const sometimes = <T>(arbitrary: fc.Arbitrary<T>) =>
  fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

const aStage = fc.record({
  kind: fc.constantFrom(
    'dispatchMap',
    'orderedMap',
    'orderedMap',
    'chain',
    'latestMap',
    'batchMap',
    'batchMap',
  ),
  /** What stands before the stage. With `'two sinks'`, a second stage takes the same values. */
  via: fc.constantFrom(
    'nothing',
    'nothing',
    'share',
    'two sinks',
    'observer',
    'observeOn',
    'receiveOn',
    'receiveOn in groups',
    'groups',
    'a group each',
    'windows',
  ),
  /** 0 is a serial queue. */
  concurrency: fc.nat(4),
  /** How many keys have a serial queue of their own, and how many the option `by` gives. */
  keys: sometimes(upTo(5)),
  partitions: sometimes(upTo(3)),
  durations: fc.array(fc.nat(6), { minLength: 1, maxLength: 5 }),
  /** The values whose work always fails, and those whose first attempt does. */
  bad: someValues,
  flaky: someValues,
  /** How long `catchError` takes to set a value aside. */
  deadLetterTime: fc.nat(8),
  retries: fc.boolean(),
  isThrottled: fc.boolean(),
  backlog: sometimes(
    fc.record({ limit: fc.nat(3), overflow: fc.constantFrom('reject', 'dropOldest', 'dropLeastUrgent') }),
  ),
  breaker: sometimes(fc.record({ after: upTo(3), delay: upTo(10), patience: fc.constantFrom(0, 20) })),
  ordered: fc.boolean(),
  maxSize: upTo(8),
  maxWeight: upTo(20),
  linger: fc.constantFrom(0, 0, 3, Infinity),
  splits: fc.boolean(),
  unweighable: someValues,
});

export const aPipe = fc.record({
  length: fc.nat(150),
  buffer: fc.constantFrom(1, 2, 5, undefined),
  stages: fc.array(aStage, { minLength: 1, maxLength: 4 }),
  sharesTarget: fc.boolean(),
  stop: fc.record({
    how: fc.constantFrom(
      ...(['never', 'until', 'takeUntil', 'iterator fails', 'lower the limit'] as const),
      ...([
        'close',
        'close all',
        'cancel the waiting',
        'cancel all',
        'unsubscribe',
        'nothing catches',
      ] as const),
    ),
    at: fc.nat(60),
    stage: fc.nat(3),
  }),
});

export type Pipe = typeof aPipe extends fc.Arbitrary<infer T> ? T : never;
export type StageSpec = Pipe['stages'][number];
