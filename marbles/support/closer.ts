import { SerialQueue } from 'rx-dispatch';

/** `close()`, on the core's queues too, where the spec has to fail for the lack of a feature before time begins. */
export const closer = (queue: SerialQueue) => (new SerialQueue().close(), () => queue.close());
