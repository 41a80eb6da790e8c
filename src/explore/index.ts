/** @module rx-dispatch/explore */
export { explore } from './explore.js';
export { ExploreError } from './explore-error.js';
export type { DelayRange, ExploreHelpers, ExploreOptions, ExploreResult, Scenario } from './types.js';
