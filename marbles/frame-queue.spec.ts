import { interval, map, merge, observeOn, of, take } from 'rxjs';
import { ConcurrentQueue, frameQueue, SerialQueue } from 'rx-dispatch';
import { latestMap, pullFrom, receiveOn, runOn } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';

it(
  'starts tasks at the frames of animate()',
  marbles(({ animate, cold, expectObservable }) => {
    animate('            ----x-----x');
    const source = cold('-a-b--cd|');
    const expected = '   ----(ab)--(cd|)';
    expectObservable(source.pipe(receiveOn(frameQueue))).toBe(expected);
    expectObservable(source.pipe(observeOn(frameQueue))).toBe(expected);
  }),
);

it(
  'waits for animate(), however long that takes',
  marbles(({ animate, expectObservable }) => {
    animate('5s x');
    expectObservable(of('a').pipe(runOn(frameQueue))).toBe('5s (a|)');
  }),
);

it(
  'has a timer stand in without animate()',
  marbles(({ expectObservable }) => {
    expectObservable(of('a').pipe(runOn(frameQueue))).toBe('16ms (a|)');
  }),
);

it(
  'leaves what a task submits to the next frame',
  marbles(({ animate, expectObservable }) => {
    animate('        --x--x--x--x');
    const expected = '--0--1--(2|)';
    expectObservable(interval(0, frameQueue).pipe(map(String), take(3))).toBe(expected);
  }),
);

it(
  'starts the next task in a frame, and not when a long one ends',
  marbles(({ animate, cold, expectObservable }) => {
    animate('        -x----x');
    const expected = '--a---(b|)';
    expectObservable(merge(cold('-a|').pipe(runOn(frameQueue)), of('b').pipe(runOn(frameQueue)))).toBe(
      expected,
    );
  }),
);

it(
  'is a target',
  marbles(({ animate, cold, expectObservable }) => {
    const canvas = new ConcurrentQueue({ target: frameQueue });
    animate('            ---x---x');
    const source = cold('ab--cd--|');
    const expected = '   ---b---d|';
    expectObservable(source.pipe(latestMap(canvas, (value) => of(value)))).toBe(expected);
  }),
);

it(
  'keeps to the limits of a target of its own',
  marbles(({ animate, cold, expectObservable, flush }) => {
    const target = new SerialQueue();
    frameQueue.setTarget(target);
    animate('-x---x');
    expectObservable(cold('---|').pipe(runOn(target))).toBe('---|');
    expectObservable(of('a').pipe(runOn(frameQueue))).toBe('-----(a|)');
    try {
      flush();
    } finally {
      frameQueue.setTarget(undefined);
    }
  }),
);

it(
  "takes a reader's items for as long as the frame lasts, and not one buffer a frame",
  marbles(({ animate, expectObservable }) => {
    animate('--x');
    expectObservable(pullFrom([...'abcde'], { buffer: 2 }).pipe(receiveOn(frameQueue))).toBe('--(abcde|)');
  }),
);
