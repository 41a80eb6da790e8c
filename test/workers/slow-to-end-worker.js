import { setTimeout as sleep } from 'node:timers/promises';
import { workerData } from 'node:worker_threads';
import workerpool from 'workerpool';
import { double } from './jobs.js';

async function onTerminate() {
  await sleep(150);
  Atomics.store(workerData, 0, 1);
}

workerpool.worker({ double }, { onTerminate });
