import workerpool from 'workerpool';
import * as jobs from './jobs.js';

// workerpool sets a property on each member, so it takes only functions.
const { notAFunction, ...functions } = jobs;
workerpool.worker(functions);
