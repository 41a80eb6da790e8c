import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Heap } from '../../src/engine/heap.js';
import { mostUrgent, type Entry } from '../../src/engine/job.js';
import { Ranking } from '../../src/engine/ranking.js';
import { RunHeap } from '../../src/engine/run-heap.js';

const step = fc.record({
  kind: fc.constantFrom('add', 'add', 'add', 'add old', 'take best', 'delete'),
  number: fc.nat(1e6),
});

it.each([
  ['a plain heap', Heap<Entry>, 1000],
  ['runs of a few priorities', RunHeap, 3],
  ['more priorities than it remembers runs of', RunHeap, 1000],
])('a ranking agrees with a sorted array, with %s', (_, heap, priorities) => {
  const property = fc.property(fc.array(step, { maxLength: 1500, size: 'max' }), (steps) => {
    const ranking = new Ranking(mostUrgent, heap);
    const sorted: Entry[] = [];
    steps.forEach(({ kind, number }, time) => {
      if (kind.startsWith('add')) {
        const links = { prev: undefined, next: undefined, index: -1, barrier: false, job: undefined };
        const entry = { ...links, age: kind === 'add' ? time : -time, priority: number % priorities };
        ranking.add(entry);
        sorted.splice(sorted.findLastIndex((other) => mostUrgent(other, entry)) + 1, 0, entry);
      } else if (sorted.length > 0) {
        ranking.delete(sorted.splice(kind === 'delete' ? number % sorted.length : 0, 1)[0]!);
      }
      if (ranking.best() !== sorted[0]) expect.fail(`The best is wrong after step ${time}.`);
    });
    expect(
      ranking
        .all()
        .map(({ age }) => age)
        .sort(),
    ).toEqual(sorted.map(({ age }) => age).sort());
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
