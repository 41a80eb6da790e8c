export { record, type RecordOptions, type TextOptions, type Trace } from './record.js';
