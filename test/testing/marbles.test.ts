import { NEVER, of } from 'rxjs';
import { mainQueue, Semaphore, SerialQueue } from 'rx-dispatch';
import { retryWithSuspend, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';

function failureOf(test: Parameters<typeof marbles>[0]) {
  try {
    marbles(test)();
  } catch (error) {
    return (error as Error).message.split('\n').slice(1);
  }
  return 'passed';
}

describe('a mismatch', () => {
  it('is shown as aligned marble strings', () => {
    expect(
      failureOf(({ cold, expectObservable }) =>
        expectObservable(cold('-a-(bc) 93ms d|')).toBe('-a-b--c 96ms |'),
      ),
    ).toEqual(['  expected: -a-b   --c 93ms ---|', '  actual:   -a-(bc)--- 93ms d|--']);
  });

  it('has a legend for values and errors', () => {
    const circular: { self?: unknown } = {};
    circular.self = circular;
    const actual = { x: { id: 1 }, y: 2, z: circular };
    expect(
      failureOf(({ cold, expectObservable }) =>
        expectObservable(cold('xyz#', actual, new Error('boom'))).toBe('xa', { x: { id: 1 }, a: 'a' }),
      ),
    ).toEqual([
      '  expected: ba--',
      '  actual:   bcd#',
      '  b = {"id":1}',
      '  c = 2',
      '  d = [object Object]',
      '  # = Error: boom (actual)',
    ]);
  });

  it('of subscriptions has a row for each', () => {
    const failure = failureOf(({ cold, expectSubscriptions }) => {
      const source = cold('--');
      source.subscribe();
      expectSubscriptions(source.subscriptions).toBe(['^-!', '-^']);
    });
    expect(failure).toEqual(['  expected: ^-!', '  expected: -^-', '  actual:   ^--']);
  });

  it('is found by structure', () => {
    const values = (n: number) => [
      new Map([[1, n]]),
      new Set([n]),
      new Date(n),
      new RegExp(`${n}`),
      new Error(`${n}`),
      new Uint8Array([n]).buffer,
      Array(n),
      { n },
    ];
    const compare = (a: unknown, b: unknown) =>
      failureOf(({ expectObservable }) => expectObservable(of(a)).toBe('(x|)', { x: b })) === 'passed';
    expect(
      values(1).map((value, index) => [compare(value, values(1)[index]), compare(value, values(2)[index])]),
    ).toEqual(values(1).map(() => [true, false]));
    const loop = () => ((list: unknown[]) => (list.push(list), list))([]);
    expect([compare(loop(), loop()), compare({}, []), compare(undefined, null)]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

describe('an asymmetric matcher', () => {
  const passes = (actual: unknown, expected: unknown) =>
    failureOf(({ expectObservable }) => expectObservable(of(actual)).toBe('(x|)', { x: expected })) ===
    'passed';

  interface MatchersUtil {
    equals(a: unknown, b: unknown): boolean;
    contains(haystack: unknown, needle: unknown): boolean;
  }
  /** As Jasmine's do, these compare through their second argument, and describe themselves with its printer. */
  const jasmineStyle = {
    withId: (id: unknown) => ({
      asymmetricMatch: (other: { id: unknown }, util: MatchersUtil) => util.equals(id, other.id),
      jasmineToString: (print: (value: unknown) => string) => `<withId(${print(id)})>`,
    }),
    containing: (item: unknown) => ({
      asymmetricMatch: (other: unknown, util: MatchersUtil) => util.contains(other, item),
    }),
  };
  const aNumber = expect.any(Number);

  it.each<[string, unknown, unknown, unknown]>([
    ['for a primitive', aNumber, 1, '1'],
    ['for an object', expect.objectContaining({ id: { n: 1 } }), { id: { n: 1 }, more: 2 }, { id: { n: 2 } }],
    ['for an array', expect.arrayContaining([{ id: 1 }]), [0, { id: 1 }], [{ id: 2 }]],
    ['that is negated', expect.not.stringContaining('a'), 'bb', 'ab'],
    ['deep in a value', { list: [{ at: aNumber }] }, { list: [{ at: 1 }] }, { list: [{}] }],
    ['in a Map', new Map([['k', aNumber]]), new Map([['k', 1]]), new Map([['k', null]])],
    ["that needs Jasmine's equals", jasmineStyle.withId([aNumber]), { id: [1] }, { id: ['1'] }],
    ["that needs Jasmine's contains", jasmineStyle.containing({ id: aNumber }), [0, { id: 1 }], [0]],
    ["that needs Jasmine's contains, for a string", jasmineStyle.containing('bc'), 'abc', 'acb'],
  ])('decides %s', (_, expected, good, bad) => {
    expect([passes(good, expected), passes(bad, expected)]).toEqual([true, false]);
  });

  it('decides about an error, whose fields a mismatch shows', () => {
    const failWith = (status: number) =>
      failureOf(({ cold, expectObservable }) =>
        expectObservable(cold('#', {}, Object.assign(new Error('no'), { status }))).toBe(
          '#',
          {},
          expect.objectContaining({ status: 503 }),
        ),
      );
    expect(failWith(503)).toBe('passed');
    expect(failWith(404).slice(2)).toEqual([
      '  # = ObjectContaining {"status":503} (expected)',
      '  # = Error: no {"status":404} (actual)',
    ]);
  });

  it('lends its letter to the value that it matches, and to no other', () => {
    const expected = { x: expect.anything(), y: aNumber, z: { at: expect.stringMatching(/^v/) } };
    expect(
      failureOf(({ cold, expectObservable }) =>
        expectObservable(cold('pqr', { p: 'p', q: 2, r: { at: 3 } })).toBe('xyz', expected),
      ),
    ).toEqual([
      '  expected: abc',
      '  actual:   abd',
      '  a = Anything',
      '  b = Any<Number>',
      '  c = {"at":StringMatching /^v/}',
      '  d = {"at":3}',
    ]);
  });

  it('is described as Jasmine would, or else as a matcher', () => {
    const expected = { x: jasmineStyle.withId(new Set([1])), y: jasmineStyle.containing(1) };
    expect(
      failureOf(({ expectObservable }) => expectObservable(NEVER).toBe('xy', expected)).slice(2),
    ).toEqual(['  a = <withId([1])>', '  b = a matcher']);
  });
});

describe('a leak', () => {
  it('of a slot, a permit or a suspension fails the test', () => {
    const failure = failureOf(({ cold }) => {
      NEVER.pipe(runOn(mainQueue, { label: 'forever' })).subscribe();
      cold('#')
        .pipe(retryWithSuspend(new SerialQueue({ label: 'held' }), { recover: () => NEVER }))
        .subscribe();
      new Semaphore(3).tryAcquire(2);
      mainQueue.schedule(() => {}, 1).add(new SerialQueue().schedule(() => mainQueue.suspend(), 2));
    });
    expect(failure).toEqual([
      '  a slot of queue "main", held by task "forever"',
      '  a suspension of queue "held", held by a retry',
      "  2 of a semaphore's 3 permits not released",
      '  1 suspend() of queue "main" not resumed',
    ]);
  });

  it('is taken back, even from a test that throws', () => {
    const dying = marbles(({ flush }) => {
      mainQueue.dispatch(() => NEVER);
      flush();
      mainQueue.suspend();
      throw new Error('died');
    });
    expect(dying).toThrow('died');
    expect(
      failureOf(({ expectObservable }) => expectObservable(of('a').pipe(runOn(mainQueue))).toBe('(a|)')),
    ).toBe('passed');
  });

  it('is not what was taken before the test', () => {
    const queue = new SerialQueue({ suspended: true });
    expect(failureOf(() => (queue.suspend(), queue.resume()))).toBe('passed');
    expect(queue.isSuspended).toBe(true);
  });
});

it('refuses an async test, whose assertions would come too late', () => {
  expect(marbles(async () => {})).toThrow('must be synchronous');
});
it('compares a Map or a Set inside a matcher by what it holds', () => {
  const outcome = (actual: unknown, expected: unknown) =>
    failureOf(({ cold, expectObservable }) =>
      expectObservable(cold('a', { a: { ids: actual } })).toBe('a', {
        a: expect.objectContaining({ ids: expected }),
      }),
    );
  expect(outcome(new Set([1]), new Set([1]))).toBe('passed');
  expect(outcome(new Set([1]), expect.any(Set))).toBe('passed');
  expect(outcome(new Set([1n]), new Set([2n]))).toContain('  b = {"ids":[1n]}');
  expect(outcome(new Map([[1, 1]]), new Map([[1, 2]]))).not.toBe('passed');
});
