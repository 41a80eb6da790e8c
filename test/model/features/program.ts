import fc from 'fast-check';

/** Numbers that name a queue, a caller or an item are taken modulo how many there are. */
export interface Program {
  onDeadlock: 'warn' | 'error';
  /** Whether anyone listens to `events$`, which gives every task hooks. */
  listens: boolean;
  queues: QueueSpec[];
  steps: { wait: number; action: Action }[];
}

export interface QueueSpec {
  /** 0 is a serial queue. */
  concurrency: number;
  target: number | undefined;
  rateLimit: { limit: number; per: number } | undefined;
  /** Of 3 in the unit `x`. */
  quota: { per: number; refill: 'window' | 'continuous'; countFrom: 'start' | 'end' } | undefined;
  fair: boolean;
  pace: { slowerThan: number | undefined } | undefined;
  breaker: { after: number; failureRate: number | undefined; delay: number; patience: number } | undefined;
  backlog: { limit: number; overflow: 'reject' | 'dropOldest' | 'dropLeastUrgent' } | undefined;
  /** Whether the queue comes from `rx-dispatch/core`, with only the features that the program uses. */
  isCore: boolean;
}

export const MAPPINGS = ['dispatchMap', 'orderedMap', 'latestMap', 'chain', 'dispatchFrom'] as const;

/** One call of the library. A mapping operator makes three tasks of it. */
export interface CallSpec {
  api: 'run' | 'defer' | 'dispatch' | (typeof MAPPINGS)[number];
  queue: number;
  duration: number;
  /** The first attempt of a `stuck promise` never settles, if it has a timeout and a retry. */
  style: 'stream' | 'promise' | 'abandoned promise' | 'stuck promise';
  failures: number;
  barrier: boolean;
  /** For a mapping operator, each value's is this times its index. */
  priority: number;
  delay: number | undefined;
  timeout: number | undefined;
  maxWait: number | undefined;
  /** If a quota on its way counts it. */
  cost: number;
  key: number | undefined;
  replaces: boolean;
  reentrant: boolean;
  group: number | undefined;
  /** For `dispatch`: an earlier item to depend on, and a queue to notify at the end. */
  dependency: { item: number; mustSucceed: boolean } | undefined;
  notifies: number | undefined;
  /** For a mapping operator: the time between two values. */
  gap: number;
  retry: RetrySpec | undefined;
  /** Work that each attempt submits and waits for. A probe may do so `late`, as if after an `await`. */
  nested: { call: CallSpec; late: boolean } | undefined;
}

export interface RetrySpec {
  count: number;
  delay: number;
  /** Whether the delay is a notifier. One that is `silent` never fires, and its caller gives up. */
  notifier: 'fires' | 'silent' | undefined;
  /** How many targets above its own queue the held one is. */
  suspend: number | undefined;
  /** These three only with `suspend`. With `hasPlainRule`, the second failure is retried and holds nobody. */
  binding: boolean;
  resumesOnStart: boolean;
  hasPlainRule: boolean;
  recover: { call: CallSpec | undefined; route: 'view' | 'at once' | 'late'; fails: boolean } | undefined;
}

export type Action =
  | { type: 'call'; call: CallSpec }
  | { type: 'cancel'; caller: number }
  | { type: 'suspend' | 'resume' | 'close' | 'cancelAll' | 'whenIdle'; queue: number }
  | { type: 'groupWait' | 'groupCancel'; group: number }
  | { type: 'concurrency'; queue: number; concurrency: number }
  | { type: 'target'; queue: number; target: number | undefined };

const upTo = (max: number, min = 0) => fc.integer({ min, max });
const never = fc.constant(undefined);
const sometimes = <T>(oneIn: number, value: fc.Arbitrary<T>) =>
  fc.oneof({ weight: oneIn - 1, arbitrary: never }, { weight: 1, arbitrary: value });
const rarelyTrue = fc.constantFrom(false, false, false, false, true);
const pick = <const T>(...values: T[]) => fc.constantFrom(...values) as fc.Arbitrary<T>;
const queue = upTo(2);

/** Few queues and keys, and small times, so that features meet. */
function call(depth: number): fc.Arbitrary<CallSpec> {
  const inner = depth > 0 ? call(depth - 1) : undefined;
  const retry = fc.record<RetrySpec>({
    count: upTo(2, 1),
    delay: upTo(4),
    notifier: sometimes(4, pick('fires', 'silent')),
    suspend: fc.option(upTo(1), { nil: undefined, freq: 4 }),
    binding: rarelyTrue,
    resumesOnStart: rarelyTrue,
    hasPlainRule: rarelyTrue,
    recover: sometimes(
      2,
      fc.record({
        call: inner ?? never,
        route: pick('view', 'view', 'at once', 'at once', 'late'),
        fails: rarelyTrue,
      }),
    ),
  });
  return fc.record<CallSpec>({
    api: fc.oneof(
      { weight: 4, arbitrary: pick('run', 'defer', 'dispatch') },
      { weight: 1, arbitrary: pick(...MAPPINGS) },
    ),
    queue,
    duration: pick(0, 0, 1, 2, 3, 6),
    style: pick('stream', 'stream', 'stream', 'promise', 'promise', 'abandoned promise', 'stuck promise'),
    failures: pick(0, 0, 1, 1, 9),
    barrier: fc.constantFrom(...Array<boolean>(7).fill(false), true),
    priority: pick(0, 0, 0, 1, -1),
    delay: sometimes(5, upTo(5)),
    timeout: sometimes(8, upTo(5, 1)),
    maxWait: sometimes(10, upTo(5)),
    cost: upTo(3),
    key: sometimes(2, upTo(1)),
    replaces: pick(false, false, true),
    reentrant: fc.boolean(),
    group: sometimes(2, upTo(1)),
    dependency: sometimes(2, fc.record({ item: upTo(9), mustSucceed: fc.boolean() })),
    notifies: sometimes(3, queue),
    gap: upTo(2),
    retry: sometimes(2, retry),
    nested: inner ? sometimes(3, fc.record({ call: inner, late: rarelyTrue })) : never,
  });
}

const action: fc.Arbitrary<Action> = fc.oneof(
  { weight: 24, arbitrary: fc.record({ type: pick('call'), call: call(2) }) },
  { weight: 2, arbitrary: fc.record({ type: pick('cancel'), caller: upTo(20) }) },
  { weight: 5, arbitrary: fc.record({ type: pick('whenIdle'), queue }) },
  { weight: 3, arbitrary: fc.record({ type: pick('suspend', 'resume', 'close', 'cancelAll'), queue }) },
  {
    weight: 3,
    arbitrary: fc.record({ type: pick('groupWait', 'groupWait', 'groupCancel'), group: upTo(1) }),
  },
  { weight: 1, arbitrary: fc.record({ type: pick('concurrency'), queue, concurrency: upTo(3, 1) }) },
  { weight: 1, arbitrary: fc.record({ type: pick('target'), queue, target: sometimes(2, queue) }) },
);

export const programs: fc.Arbitrary<Program> = fc.record({
  onDeadlock: pick('warn', 'error'),
  listens: fc.boolean(),
  queues: fc.array(
    fc.record<QueueSpec>({
      concurrency: pick(0, 1, 2, 3, Infinity),
      target: sometimes(2, queue),
      rateLimit: sometimes(6, fc.record({ limit: upTo(3, 1), per: upTo(5, 1) })),
      quota: sometimes(
        3,
        fc.record({ per: upTo(5, 1), refill: pick('window', 'continuous'), countFrom: pick('start', 'end') }),
      ),
      fair: rarelyTrue,
      pace: sometimes(5, fc.record({ slowerThan: sometimes(2, upTo(3, 1)) })),
      breaker: sometimes(
        5,
        fc.record({
          after: upTo(2, 1),
          failureRate: pick(undefined, 0.1),
          delay: upTo(4, 1),
          patience: pick(0, 0, 3, 20),
        }),
      ),
      backlog: sometimes(
        3,
        fc.record({ limit: upTo(2), overflow: pick('reject', 'dropLeastUrgent', 'dropOldest') }),
      ),
      isCore: fc.boolean(),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  steps: fc.array(fc.record({ wait: pick(0, 0, 0, 1, 2, 5), action }), { maxLength: 12, size: 'max' }),
});
