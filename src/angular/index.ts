/** @module rx-dispatch/angular */
export { injectQueue } from './inject-queue.js';
export { queueInterceptor } from './queue-interceptor.js';
export { queueState } from './queue-state.js';
export { QuotaSpentError } from '../common/errors.js';
export type { InterceptorSettings, QueueInterceptorOptions } from './types.js';
export type { Origins, OriginsOption } from '../requests/own-origins.js';
export type { RequestRetryOptions, RequestTaskOptions } from '../requests/options.js';
export type { Verdict } from '../requests/types.js';
