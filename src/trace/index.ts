/** @module rx-dispatch/trace */
export { record, type RecordOptions, type TextOptions, type Trace } from './record.js';
