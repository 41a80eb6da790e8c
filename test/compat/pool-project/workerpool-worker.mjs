import workerpool from 'workerpool';
import jobs from './jobs.cjs';

workerpool.worker(jobs);
