import { firstValueFrom } from 'rxjs';
import { globalQueue, mainQueue, QoS } from 'rx-dispatch';
import { expect, it } from 'vitest';

it('shares mainQueue and the global queues', async () => {
  expect(await mainQueue.run(({ priority }) => priority)).toBe(QoS.userInteractive);
  expect(globalQueue()).toBe(globalQueue(QoS.default));
  expect(await firstValueFrom(globalQueue(QoS.background).defer(({ priority }) => [priority]))).toBe(-20);
  expect(globalQueue().concurrency).toBe(Infinity);
  expect(() => mainQueue.close()).toThrow('Queue "main" is shared and cannot be closed');
});
