import { it } from 'vitest';
import { checkFeatures } from './property.js';

it.each([1, 2, 3])('keeps the rules wherever features meet (seed %i)', (seed) => checkFeatures(seed, 1500));
