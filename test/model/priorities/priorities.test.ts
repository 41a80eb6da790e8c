import fc from 'fast-check';
import { it } from 'vitest';
import { prioritiesMatchModel } from './property.js';

it('gives each task the priority of those who wait for it, as the model does', () =>
  fc.assert(prioritiesMatchModel, { seed: 7, numRuns: 500 }));
