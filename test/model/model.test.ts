import fc from 'fast-check';
import { it } from 'vitest';
import { engineMatchesModel } from './property.js';

it.each([4, 5, 6])('starts the same tasks at the same times as the model (seed %i)', (seed) =>
  fc.assert(engineMatchesModel, { seed, numRuns: 100 }),
);
