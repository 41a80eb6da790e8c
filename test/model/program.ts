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
  retry: RetrySpec | undefined;
}

export interface RetrySpec {
  count: number;
  delay: number;
  /** The last attempt whose failure `when` accepts. */
  accepts: number;
  /** How many targets above its own queue the held one is. */
  suspend: number | undefined;
  recover: { duration: number; fails: boolean; throughQueue: boolean } | undefined;
}

export type Action =
  | { type: 'submit'; task: TaskSpec }
  | { type: 'cancel'; task: number }
  | { type: 'suspend' | 'resume'; queue: number }
  | { type: 'cancelAll'; queue: number; running: boolean }
  | { type: 'concurrency'; queue: number; concurrency: number }
  | { type: 'target'; queue: number; target: number | undefined };

/** What a run of a program leaves behind. The model's and the engine's must be equal. */
export interface Log {
  /** "task@time", in order. */
  starts: string[];
  /** By task: "outcome@time". */
  answers: string[][];
  /** Calls of `recover` and refused changes of target, sorted. */
  notes: string[];
  /** "time:running/waiting/suspended" of all queues, before each step. */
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
  recover: sometimes(2, fc.record({ duration: upTo(6), fails: rarelyTrue, throughQueue: fc.boolean() })),
});

const task = fc.record<TaskSpec>({
  queue,
  duration: upTo(8),
  style: fc.constantFrom('stream', 'stream', 'promise', 'abandoned promise'),
  failures: fc.constantFrom(0, 0, 1, 1, 2, 9),
  priority,
  barrier: rarelyTrue,
  delay: sometimes(5, upTo(8)),
  timeout: sometimes(5, upTo(6, 1)),
  retry: sometimes(2, retry),
});

const type = <T extends string>(...types: T[]) => fc.constantFrom(...types);
const action: fc.Arbitrary<Action> = fc.oneof(
  { weight: 24, arbitrary: fc.record({ type: type('submit'), task }) },
  { weight: 3, arbitrary: fc.record({ type: type('cancel'), task: upTo(30) }) },
  { weight: 4, arbitrary: fc.record({ type: type('suspend', 'resume'), queue }) },
  { weight: 1, arbitrary: fc.record({ type: type('cancelAll'), queue, running: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ type: type('concurrency'), queue, concurrency: upTo(4, 1) }) },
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
    }),
    { minLength: 1, maxLength: 5, size: 'max' },
  ),
  steps: fc.array(fc.record({ wait: fc.constantFrom(0, 0, 0, 1, 2, 5), action }), {
    maxLength: 30,
    size: 'max',
  }),
});
