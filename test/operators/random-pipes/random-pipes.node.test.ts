// Random pipes of pullFrom and stages, in virtual time, with each kind of stop.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { aPipe, type Pipe } from './pipe.js';
import { run } from './run.js';

const SEED = Number(process.env.SEED ?? 24);
const RUNS = Number(process.env.RUNS ?? 800);

/** A stage holds its running tasks, `buffer` more and one for each that runs, and the batches that are filling. */
function boundOf({ stages, buffer }: Pipe) {
  let bound = 0;
  let burst = 1;
  for (const { kind, concurrency, maxSize, keys, partitions, via } of stages) {
    const room = buffer ?? (keys || partitions || kind === 'latestMap' ? 1024 : 16);
    const tasks = room + 2 * Math.max(1, concurrency);
    const filling =
      via === 'a group each' || via === 'windows'
        ? 1024
        : (partitions ?? 1) * (via.endsWith('groups') ? 3 : 1);
    bound +=
      (kind === 'batchMap' ? (tasks + filling) * maxSize : tasks) +
      (/^(observe|receive)On/.test(via) ? room + burst : 0);
    if (kind === 'batchMap') burst *= maxSize;
  }
  return bound;
}

const sorted = (values: number[]) => values.toSorted((a, b) => a - b);

async function check(pipe: Pipe) {
  const { read, seen, ends, ...outcome } = await run(pipe);
  const { how } = pipe.stop;
  const [end] = ends;
  expect(ends).toHaveLength(1);
  expect(outcome).toMatchObject({ isOpen: false, left: 0 });
  // A sink that is about to fail has left its share, and the reader goes on for the other sink.
  const hasLeft = end !== 'complete' && pipe.stages.some(({ via }) => via === 'two sinks');
  if (!hasLeft) expect(outcome.mostHeld).toBeLessThanOrEqual(boundOf(pipe));

  // No value has two fates, and a committed offset never passes a value that has none.
  for (const { done, setAside, handedOn, early } of seen) {
    expect(new Set([...done, ...setAside]).size).toBe(done.length + setAside.length);
    expect(new Set(handedOn).size).toBe(handedOn.length);
    expect(early).toEqual([]);
  }
  if (
    !outcome.isKnown ||
    end === 'unsubscribed' ||
    (end !== 'complete' && (how === 'cancel all' || how === 'nothing catches'))
  )
    return end!;

  expect(outcome.tornDown).toBe(0);
  if (end === 'complete' && how !== 'until' && how !== 'takeUntil') expect(read).toHaveLength(pipe.length);
  // The error of any other stop is the report of the values that were cancelled or refused.
  const hasBreaker = pipe.stages.some(({ breaker }) => breaker);
  const isWhole = end === 'complete' || (end === 'RangeError' && !hasBreaker);
  const stopped = how === 'close all' || hasBreaker ? Infinity : pipe.stop.stage % seen.length;
  seen.forEach(({ taken, setAside, handedOn }, index) => {
    if (isWhole || index > stopped) expect(sorted([...handedOn, ...setAside])).toEqual(sorted(taken));
  });
  // What an earlier stage has finished is not lost to the close of the next stage's queue.
  if (end === 'QueueClosedError' && how === 'close' && stopped > 0 && stopped < Infinity) {
    const { done, setAside } = seen[stopped]!;
    expect(sorted([...done, ...setAside])).toEqual(sorted(seen[stopped - 1]!.done));
  }
  return end!;
}

it(
  'gives each value one fate, keeps its bound, closes its source, and hands nothing on out of order',
  async () => {
    const ends = new Set<string>();
    await fc.assert(
      fc.asyncProperty(aPipe, async (pipe) => void ends.add(await check(pipe))),
      { seed: SEED, numRuns: RUNS },
    );
    expect([...ends]).toEqual(
      expect.arrayContaining([
        'AbortError',
        'BreakerOpenError',
        'Error',
        'QueueClosedError',
        'RangeError',
        'complete',
        'unsubscribed',
      ]),
    );
  },
  30_000 + 20 * RUNS,
);
