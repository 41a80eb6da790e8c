import { DispatchError } from '../common/errors.js';

/**
 * A call failed outside its function: the thread exited or ran out of memory, the module has no such export, or a
 * value could not be cloned. The pool's own error is the `cause`. What the function throws is not wrapped.
 */
export class WorkerError extends DispatchError {
  override name = 'WorkerError';
}

/** What became of a call, if `error` is the pool's and not the function's. The pools mark theirs only by text. */
export function fateOf(error: unknown, job: string): string | undefined {
  const { name, code, message, stack } = Object(error) as Partial<Record<string, unknown>>;
  const text = String(message);
  if (code === 'ERR_WORKER_OUT_OF_MEMORY' || /^Workerpool Worker error: .*memory limit/.test(text)) {
    return 'failed, because its thread ran out of memory';
  }
  if (/^(worker exited with code|Workerpool Worker (terminated|error))/.test(text)) {
    return `failed, because its thread ended (${text.replace(/\s+/g, ' ').slice(0, 200)})`;
  }
  if (text.startsWith('No handler function exported from') || text === `Unknown method "${job}"`) {
    return `failed, because the worker module exports no function ${JSON.stringify(job)}`;
  }
  if (name === 'DataCloneError') {
    return `failed, because its input or result cannot be sent between threads (${text})`;
  }
  // A result that cannot be cloned raises a DOMException in the thread, and neither pool can carry that back:
  // workerpool keeps only its stack, and piscina nothing at all.
  if (!message && /could not be cloned/.test(String(stack))) {
    return `failed, because its result cannot be sent between threads (${String(stack).split('\n')[0]})`;
  }
  if (typeof error === 'object' && error && !message && Reflect.ownKeys(error).length === 0) {
    return 'failed, because its result, or the error that it threw, cannot be sent between threads';
  }
  return undefined;
}
