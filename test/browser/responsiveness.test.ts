import { expect, it } from 'vitest';
import { page } from 'vitest/browser';
import { ConcurrentQueue } from 'rx-dispatch';

function spin(ms: number): void {
  for (const until = performance.now() + ms; performance.now() < until;);
}

it('handles a real click, and paints, while a large backlog drains', async () => {
  const queue = new ConcurrentQueue({ concurrency: 8 });
  const button = document.body.appendChild(document.createElement('button'));
  button.textContent = 'Stop';
  let done = 0;
  let atClick: { done: number; waiting: number; isTrusted: boolean } | undefined;
  button.onclick = ({ isTrusted }) => {
    atClick = { done, waiting: queue.waiting, isTrusted };
    queue.cancelAll();
  };

  // 30 s of work on promises alone: nothing but the queue gives the event loop a turn.
  for (let count = 0; count < 30_000; count++) {
    queue.dispatch(async () => {
      spin(1);
      done++;
    });
  }
  await new Promise(requestAnimationFrame);
  await page.getByRole('button', { name: 'Stop' }).click();
  await queue.whenIdle();

  expect(atClick?.isTrusted).toBe(true);
  expect(atClick?.done).toBeGreaterThan(0);
  expect(atClick?.waiting).toBeGreaterThan(0);
  expect(done).toBe(atClick?.done);
});
