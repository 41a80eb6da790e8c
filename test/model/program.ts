import fc from 'fast-check';

/** Numbers that name a queue or a task are taken modulo how many there are, so that every program is valid. */
export interface Program {
  queues: QueueSpec[];
  steps: { wait: number; action: Action }[];
}

export interface QueueSpec {
  /** 0 is a serial queue. */
  concurrency: number;
  /** An earlier queue. */
  target: number | undefined;
  priority: number | undefined;
  rateLimit: { limit: number; per: number } | undefined;
  quotas: QuotaSpec[];
  /** Not for a serial queue. */
  fair: boolean;
  share: number | undefined;
  /** Whether the queue comes from `rx-dispatch/core`, with only the features that the program uses on it. */
  isCore: boolean;
}

export type Unit = 'x' | 'y';
export type Cost = Partial<Record<Unit, number>>;

export interface QuotaSpec {
  unit: Unit | undefined;
  limit: number;
  per: number;
  refill: 'window' | 'continuous';
  /** Only for a bucket. */
  burst: number | undefined;
  countFrom: 'start' | 'end';
}

export interface TaskSpec {
  queue: number;
  /** 0 ends in the synchronous part. */
  duration: number;
  /** A promise keeps its slot when it is cancelled, unless it is abandoned. */
  style: 'stream' | 'promise' | 'abandoned promise';
  /** How many attempts fail. */
  failures: number;
  priority: number | undefined;
  barrier: boolean;
  delay: number | undefined;
  timeout: number | undefined;
  maxWait: number | undefined;
  retry: RetrySpec | undefined;
  /** Units that no quota on its way counts are left out. */
  cost: Cost | undefined;
  /** What each attempt hands to `setCost`, so long after its start. */
  realCost: { after: number; cost: Cost } | undefined;
}

export interface RetrySpec {
  count: number;
  delay: number;
  /** The last attempt whose failure `when` accepts. */
  accepts: number;
  /** How many targets above its own queue the held one is. */
  suspend: number | undefined;
  /** These two only with `suspend`. */
  binding: boolean;
  resumeOn: 'start' | undefined;
  recover: { duration: number; fails: boolean; throughQueue: boolean } | undefined;
}

export type Action =
  | { type: 'submit'; task: TaskSpec }
  | { type: 'cancel'; task: number }
  | { type: 'suspend' | 'resume'; queue: number }
  | { type: 'cancelAll'; queue: number; running: boolean }
  | { type: 'concurrency'; queue: number; concurrency: number }
  /** Only tasks of an even number are work items. */
  | { type: 'priority'; task: number; priority: number }
  | { type: 'limit'; quota: number; limit: number }
  | { type: 'report'; quota: number; remaining: number; resetIn: number }
  | { type: 'target'; queue: number; target: number | undefined };

/** What a run of a program leaves behind. The model's and the engine's must be equal. */
export interface Log {
  /** "task@time", in order. */
  starts: string[];
  /** By task: "outcome@time". */
  answers: string[][];
  /** Calls of `recover` and refused changes of target, sorted. */
  notes: string[];
  /** "time:running/waiting/suspended" of all queues, and what each quota has available, before each step. */
  counts: string[];
}

const upTo = (max: number, min = 0) => fc.integer({ min, max });
const sometimes = <T>(oneIn: number, value: fc.Arbitrary<T>) =>
  fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value });
const rarelyTrue = fc.constantFrom(false, false, false, true);
const priority = sometimes(3, upTo(2, -2));
const queue = upTo(4);

// Times are small, so that many things fall on the same instant.
const retry = fc.record<RetrySpec>({
  count: upTo(3),
  delay: upTo(6),
  accepts: fc.constantFrom(9, 9, 9, 1, 0),
  suspend: fc.option(upTo(2), { nil: undefined, freq: 3 }),
  binding: rarelyTrue,
  resumeOn: sometimes(4, fc.constant('start' as const)),
  recover: sometimes(2, fc.record({ duration: upTo(6), fails: rarelyTrue, throughQueue: fc.boolean() })),
});

const cost = fc.record({ x: upTo(4), y: upTo(4) }, { requiredKeys: [] });
const quota = fc
  .record<QuotaSpec>({
    unit: fc.constantFrom('x', 'x', 'y', undefined),
    limit: upTo(6, 1),
    per: upTo(12, 1),
    refill: fc.constantFrom('window', 'continuous'),
    burst: sometimes(2, upTo(8, 1)),
    countFrom: fc.constantFrom('start', 'end'),
  })
  .map((spec) => (spec.refill === 'window' ? { ...spec, burst: undefined } : spec));

const task = fc.record<TaskSpec>({
  queue,
  duration: upTo(8),
  style: fc.constantFrom('stream', 'stream', 'promise', 'abandoned promise'),
  failures: fc.constantFrom(0, 0, 1, 1, 2, 9),
  priority,
  barrier: rarelyTrue,
  delay: sometimes(5, upTo(8)),
  timeout: sometimes(5, upTo(6, 1)),
  maxWait: sometimes(6, upTo(10, 1)),
  retry: sometimes(2, retry),
  cost: fc.option(cost, { nil: undefined }),
  realCost: sometimes(8, fc.record({ after: upTo(12), cost })),
});

const type = <T extends string>(...types: T[]) => fc.constantFrom(...types);
const action: fc.Arbitrary<Action> = fc.oneof(
  { weight: 24, arbitrary: fc.record({ type: type('submit'), task }) },
  { weight: 3, arbitrary: fc.record({ type: type('cancel'), task: upTo(30) }) },
  { weight: 3, arbitrary: fc.record({ type: type('priority'), task: upTo(30), priority: upTo(2, -2) }) },
  { weight: 4, arbitrary: fc.record({ type: type('suspend', 'resume'), queue }) },
  { weight: 1, arbitrary: fc.record({ type: type('cancelAll'), queue, running: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ type: type('concurrency'), queue, concurrency: upTo(4, 1) }) },
  { weight: 1, arbitrary: fc.record({ type: type('limit'), quota: upTo(9), limit: upTo(6, 1) }) },
  {
    weight: 1,
    arbitrary: fc.record({ type: type('report'), quota: upTo(9), remaining: upTo(5), resetIn: upTo(12) }),
  },
  {
    weight: 3,
    arbitrary: fc.record({ type: type('target'), queue, target: fc.option(queue, { nil: undefined }) }),
  },
);

export const programs: fc.Arbitrary<Program> = fc.record({
  queues: fc.array(
    fc.record<QueueSpec>({
      concurrency: fc.constantFrom(0, 0, 1, 2, 3, Infinity),
      target: fc.option(queue, { nil: undefined }),
      priority,
      rateLimit: sometimes(4, fc.record({ limit: upTo(3, 1), per: upTo(10, 1) })),
      quotas: fc.oneof(fc.constant<QuotaSpec[]>([]), fc.array(quota, { minLength: 1, maxLength: 2 })),
      fair: fc.boolean(),
      share: sometimes(2, fc.constantFrom(0.5, 2, 3)),
      isCore: fc.boolean(),
    }),
    { minLength: 1, maxLength: 5, size: 'max' },
  ),
  steps: fc.array(fc.record({ wait: fc.constantFrom(0, 0, 0, 1, 2, 5), action }), {
    maxLength: 30,
    size: 'max',
  }),
});

/** `cost`, without the units that none of `quotas` counts. */
export const countedBy = (quotas: { unit: string | undefined }[], cost: Cost = {}) =>
  Object.fromEntries(Object.entries(cost).filter(([unit]) => quotas.some((quota) => quota.unit === unit)));
