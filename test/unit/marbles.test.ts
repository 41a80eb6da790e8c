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
