import { defer, interval, mergeMap, switchMap, take, timer } from 'rxjs';
import { ConcurrentQueue, SerialQueue, type Queue, type TaskOptions } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { describe, expect, it } from 'vitest';
import { all, at, timeline, type Tools } from './support/timeline.js';

function tenants(...shares: number[]) {
  const target = new ConcurrentQueue({ label: 'pool', fair: true, concurrency: 1 });
  const children = shares.map((share) => new ConcurrentQueue({ label: `x${share}`, target, share }));
  return [target, ...children] as [ConcurrentQueue, ConcurrentQueue, ConcurrentQueue];
}

/** `count` tasks of 10 each, numbered from 1. */
const many = ({ task }: Tools, name: string, count: number, queue: Queue, options?: TaskOptions) =>
  Array.from({ length: count }, (_, index) => task(name + (index + 1), 10).pipe(runOn(queue, options)));

timeline('tenants take turns', 'A1@0 B1@10 A2@20 A3@30', (tools) => {
  const [, a, b] = tenants(1, 1);
  all(...many(tools, 'A', 3, a), ...many(tools, 'B', 1, b));
});

timeline('in proportion to their shares', 'A1@0 B1@10 B2@20 B3@30 A2@40 B4@50 B5@60 B6@70 A3@80', (tools) => {
  const [, a, b] = tenants(1, 3);
  all(...many(tools, 'A', 3, a), ...many(tools, 'B', 6, b));
});

timeline("the queue's own tasks are one more child", 'P1@0 A1@10 P2@20 A2@30 P3@40', (tools) => {
  const [pool, a] = tenants(1);
  all(...many(tools, 'P', 3, pool), ...many(tools, 'A', 2, a));
});

timeline('being idle earns nothing', 'A1@0 A2@10 A3@20 B1@30 A4@40 B2@50 A5@60 B3@70', (tools) => {
  const [, a, b] = tenants(1, 1);
  all(...many(tools, 'A', 5, a), ...many(tools, 'B', 3, b).map((each) => at(25, each)));
});

timeline('priority comes first, and uses no turn of another', 'H1@0 H2@10 A1@20 B1@30 A2@40', (tools) => {
  const [, a, b] = tenants(1, 1);
  all(...many(tools, 'A', 2, a), ...many(tools, 'B', 1, b), ...many(tools, 'H', 2, a, { priority: 1 }));
});

timeline('a barrier goes by age', 'A1@0 A2@10 W1@20 B1@30', (tools) => {
  const [pool, a, b] = tenants(1, 1);
  all(...many(tools, 'A', 2, a), ...many(tools, 'W', 1, pool.barrier), ...many(tools, 'B', 1, b));
});

timeline('a rate limit is shared in turns too', 'A1@0 B1@100 A2@200', (tools) => {
  const target = new ConcurrentQueue({ fair: true, rateLimit: { limit: 1, per: 100 } });
  all(
    ...many(tools, 'A', 2, new SerialQueue({ target })),
    ...many(tools, 'B', 1, new SerialQueue({ target })),
  );
});

/** Who starts, in order, of tasks that take 2 each. */
function logged() {
  const order: string[] = [];
  const on = (queue: Queue, name: string, options?: TaskOptions) =>
    defer(() => (order.push(name), timer(2))).pipe(runOn(queue, options));
  return { order, on };
}

it(
  'ends a round, though new children come faster than they are served',
  marbles(({ flush }) => {
    const [target, old] = tenants(1);
    const { order, on } = logged();
    const newcomers = interval(1).pipe(mergeMap(() => on(new SerialQueue({ target }), 'new')));
    all(on(old, 'old'), on(old, 'old'), newcomers.pipe(take(500)));
    flush();
    expect(order.lastIndexOf('old')).toBeLessThan(10);
  }),
);

describe('among 100 busy children, it takes one round at most to start', () => {
  /** The place of the first 'late', counted from the time that it came. Each start takes 2. */
  function placeOf(time: number, arrive: (pool: Queue, on: ReturnType<typeof logged>['on']) => void) {
    const { order, on } = logged();
    marbles(({ flush }) => {
      const [pool, ...busy] = tenants(...Array<number>(100).fill(1));
      all(...busy.flatMap((child) => Array.from({ length: 5 }, () => on(child, 'busy'))));
      timer(time).subscribe(() => arrive(pool, on));
      flush();
    })();
    expect(order).toContain('late');
    return order.indexOf('late') - Math.ceil(time / 2);
  }

  it.each([1, 141, 199, 341])("a task of the queue's own that comes at %i", (time) => {
    expect(placeOf(time, (pool, on) => all(on(pool, 'late')))).toBeLessThan(100);
  });

  it.each([1, 141, 199, 341])('a new child that comes at %i', (time) => {
    expect(placeOf(time, (target, on) => all(on(new SerialQueue({ target }), 'late')))).toBeLessThan(100);
  });

  it('a new child that keeps replacing its task', () => {
    const place = placeOf(141, (target, on) => {
      const child = new SerialQueue({ target });
      all(
        timer(0, 4).pipe(
          take(300),
          switchMap(() => on(child, 'late')),
        ),
      );
    });
    expect(place).toBeLessThan(100);
  });
});

it(
  'keeps its turns among more priorities than it remembers',
  marbles(({ flush }) => {
    const [pool, a, b] = tenants(1, 1);
    const { order, on } = logged();
    all(on(a, 'a'), on(a, 'a'), on(b, 'b'));
    for (let priority = 1; priority < 600; priority++) at(1, on(pool, '', { priority })).subscribe();
    flush();
    expect(order.join('')).toBe('aba');
  }),
);

it(
  'describes the shares, and refuses wrong ones',
  marbles(() => {
    const [pool, a, b] = tenants(1, 3);
    all(timer(1).pipe(runOn(a)), timer(1).pipe(runOn(b)));
    expect(pool.describe()).toMatch(/^"pool": .*, fair\n {2}"x1": .*, share 1\n.*\n {2}"x3": .*, share 3\n/);
    expect([a.share, b.share]).toEqual([1, 3]);
    expect(() => tenants(0)).toThrow('"share" must be a finite number from 0.000001 up, but is 0');
    expect(() => tenants(1e-300)).toThrow('but is 1e-300');
    expect(() => new SerialQueue({ fair: true } as never)).toThrow('unknown option "fair"');
  }),
);
