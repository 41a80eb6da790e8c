import fc from 'fast-check';

/** Work items on one queue with one slot. Numbers that name an item are taken modulo how many there are. */
export type Action =
  | {
      type: 'create';
      priority: number | undefined;
      key: number | undefined;
      after: number[];
      failures: number;
      isIdle: boolean;
    }
  | { type: 'dispatch' | 'cancel'; item: number }
  | { type: 'priority'; item: number; priority: number }
  /** The queue's target, and so its default priority. */
  | { type: 'target'; priority: number }
  /** Lets one attempt run. */
  | { type: 'step' };

/** After each action: the item whose work has started, if any, and the priority of each item that waits. */
export type Log = string[];

const sometimes = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined, freq: 2 });
const type = <T extends string>(...types: T[]) => fc.constantFrom(...types);
const priority = fc.integer({ min: -3, max: 3 });
const item = fc.nat(20);

const create = fc
  .record({
    type: type('create'),
    priority: sometimes(priority),
    key: sometimes(fc.nat(1)),
    after: fc.array(item, { maxLength: 3 }),
    failures: fc.constantFrom(0, 0, 1, 2),
    isIdle: fc.constantFrom(false, false, false, true),
  })
  // When an item that has both may join a key is a rule of its own, which the model of features checks.
  .map((action) => (action.key === undefined ? action : { ...action, after: [] }));

export const programs = fc.array(
  fc.oneof(
    { weight: 8, arbitrary: create },
    { weight: 2, arbitrary: fc.record({ type: type('dispatch'), item }) },
    { weight: 2, arbitrary: fc.record({ type: type('cancel'), item }) },
    { weight: 5, arbitrary: fc.record({ type: type('priority'), item, priority }) },
    { weight: 1, arbitrary: fc.record({ type: type('target'), priority }) },
    { weight: 4, arbitrary: fc.record({ type: type('step') }) },
  ) as fc.Arbitrary<Action>,
  { maxLength: 40, size: 'max' },
);
