import { SerialQueue, type DispatchQueue } from 'rx-dispatch';

/** `close()`, on the core's queues too, where the spec has to fail for the lack of a feature before time begins. */
export const closer = (queue: DispatchQueue) => (new SerialQueue().close(), () => queue.close());
