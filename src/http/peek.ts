// Reading a body for the sake of its verdict, while the whole of it stays for the caller.
import type { Clock } from '../engine/clock.js';
import { jsonIn, LARGEST_ERROR_BODY } from '../requests/error-body.js';
import { LEAST_SIZE, type Body } from './body.js';

/** The body as JSON. Undefined if it is something else, is too large, breaks off, or takes longer than `patience`. */
export function peekAtJson(body: Body, patience: number, clock: Clock): Promise<unknown> {
  let isLate = false;
  async function read(): Promise<unknown> {
    const decoder = new TextDecoder();
    let text = '';
    let size = 0;
    for (let index = 0; !isLate && size <= LARGEST_ERROR_BODY; index++) {
      const chunk = await body.peek(index);
      if (!chunk) return jsonIn(text);
      size += chunk.length || LEAST_SIZE;
      text += decoder.decode(chunk, { stream: true });
    }
    return undefined;
  }
  return new Promise((resolve) => {
    const stopTimer = clock.after(patience, () => {
      isLate = true;
      resolve(undefined);
    });
    void read()
      .catch(() => undefined)
      .then((json) => {
        stopTimer();
        resolve(json);
      });
  });
}

/**
 * Lends `use` a stream of the body until `use` has settled. A `clone()` would not do: its reader could keep the
 * connection open after the caller has cancelled, and it would keep all that the caller reads.
 */
export async function lendCopy<T>(
  body: Body,
  use: (copy: ReadableStream<Uint8Array>) => T,
): Promise<Awaited<T>> {
  let index = 0;
  let isOver = false;
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const chunk = isOver ? undefined : await body.peek(index++);
    if (isOver)
      throw new TypeError('queuedFetch: "judge" can read a body only until it returns. Await the read.');
    if (chunk) controller.enqueue(chunk.slice());
    else controller.close();
  }
  try {
    return await use(new ReadableStream({ pull }, { highWaterMark: 0 }));
  } finally {
    isOver = true;
  }
}
