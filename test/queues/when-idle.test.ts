import { timer } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';

it('whenIdle waits for delayed tasks, and not for delayed scheduler actions', async () => {
  const queue = new SerialQueue();
  const action = timer(60_000, queue).subscribe();
  const delayed = queue.dispatch(() => {}, { delay: 5 });
  await queue.whenIdle();
  expect(delayed.state).toBe('succeeded');
  action.unsubscribe();
});
