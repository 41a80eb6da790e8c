import type { ServerResponse } from 'node:http';
import { ConcurrentQueue, KeyedQueues, QueueFullError } from 'rx-dispatch';
import { deadline } from './settings.js';

const pool = new ConcurrentQueue({ concurrency: 2, fair: true, backlog: { limit: 10 } });
const tenants = new KeyedQueues((label: string) => new ConcurrentQueue({ label, target: pool }));

/** The request was not served, and the server is not at fault. */
export class Shed extends Error {}

/** Runs `handler` in its tenant's turn. The slot is taken until the handler's promise settles, whoever still waits for it. */
export async function admit<T>(
  tenant: string,
  response: ServerResponse,
  handler: () => Promise<T>,
): Promise<T> {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(new Shed('The deadline has passed.')), deadline);
  const onClose = () => stop.abort(new Shed('The client has left.'));
  if (response.closed) onClose();
  else response.once('close', onClose);
  try {
    return await tenants.get(tenant).run(handler, { signal: stop.signal });
  } catch (error) {
    throw error instanceof QueueFullError ? new Shed('The server is busy.') : error;
  } finally {
    clearTimeout(timer);
    response.off('close', onClose);
  }
}
