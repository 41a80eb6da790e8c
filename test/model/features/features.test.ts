import { it } from 'vitest';
import { checkFeatures } from './property.js';

it.each([4, 5, 6])('keeps the rules wherever features meet (seed %i)', (seed) => checkFeatures(seed, 100));
