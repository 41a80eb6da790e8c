// Runs every other spec of this folder again, with the queues of `rx-dispatch/core` in place of the root's.
//
// A spec begins with no features. When a queue says that it needs one, the spec fails, is given the feature that the
// error names, and is run again. So each spec passes with only the features that it uses.
import type { ConcurrentQueueOptions, Feature, QueueOptions } from 'rx-dispatch/core';
import * as core from 'rx-dispatch/core';
import { afterAll, beforeEach, describe, expect, vi } from 'vitest';
import { QueueCore } from '../src/queues/queue-core.js';

const featuresBySpec = new Map<string, Set<Feature>>();
const current = vi.hoisted(() => ({ features: new Set<Feature>() }));

vi.mock('rx-dispatch', async () => {
  const entry = await import('rx-dispatch/core');
  return {
    ...entry,
    SerialQueue: class extends entry.SerialQueue {
      constructor(options?: QueueOptions) {
        super({ ...options, features: [...current.features] });
      }
    },
    ConcurrentQueue: class extends entry.ConcurrentQueue {
      constructor(options?: ConcurrentQueueOptions) {
        super({ ...options, features: [...current.features] });
      }
    },
  };
});

// The error may reach the spec as an Observable's, so listen where the error is made.
const { lackFor } = QueueCore.prototype;
QueueCore.prototype.lackFor = function (what) {
  const error = lackFor.call(this, what);
  const name = /Import { (\w+) }/.exec(error?.message ?? '')?.[1];
  if (name) current.features.add(core[name as 'keys']);
  return error;
};

beforeEach(({ task }) => {
  current.features = featuresBySpec.get(task.id) ?? new Set();
  featuresBySpec.set(task.id, current.features);
  const { size } = current.features;
  // A spec that expects some error must not pass by getting the error of a missing feature.
  return () => expect(current.features.size, 'The spec needs one more feature.').toBe(size);
});

afterAll(() => {
  const counts = [...featuresBySpec.values()].map(({ size }) => size);
  expect(counts, 'Some specs run with no feature, and some need one.').toEqual(
    expect.arrayContaining([0, 1]),
  );
});

for (const [file, load] of Object.entries(import.meta.glob('./*.spec.ts')))
  describe(file, { retry: 5 }, async () => void (await load()));
