/// <reference types="vite/client" />
import { fromWorkerpool, WorkerQueue } from 'rx-dispatch/workers';
import { describe, onTestFinished } from 'vitest';
import workerpool from 'workerpool';
import { itBehavesAsAWorkerQueue, type Jobs } from '../workers/contract.js';
import script from '../workers/workerpool-worker.js?worker&url';

describe('on Web Workers', () => {
  itBehavesAsAWorkerQueue((maxWorkers, options) => {
    const pool = workerpool.pool(script, { maxWorkers, workerType: 'web', workerOpts: { type: 'module' } });
    onTestFinished(async () => void (await pool.terminate(true)));
    return new WorkerQueue<Jobs>(fromWorkerpool(pool), options);
  });
});
