/** @module rx-dispatch/http */
export { queuedFetch } from './queued-fetch.js';
export { InterruptedError, QuotaSpentError } from '../common/errors.js';
export type { Fetch, FetchSettings, QueuedFetchOptions } from './types.js';
export type { Origins, OriginsOption } from '../requests/own-origins.js';
export type { RequestRetryOptions, RequestTaskOptions } from '../requests/options.js';
export type { Verdict } from '../requests/types.js';
