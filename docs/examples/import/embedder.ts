import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { okOrThrow } from '../support/http.js';
import { tokensOf, type Document } from './documents.js';
import type { Row } from './store.js';

/** Makes the function that embeds a batch. No limit is configured: the queue learns both from the server's headers. */
export function embedderFor(url: string): (batch: Document[]) => Promise<Row[]> {
  // Not the queue of the batches: a batch has a slot there while it waits for its request.
  const requests = new ConcurrentQueue({ label: 'requests' });
  const fetch = queuedFetch(requests, {
    idempotent: true,
    task(_, { body }) {
      const { input } = JSON.parse(String(body)) as { input: string[] };
      return { cost: { tokens: input.reduce((sum, text) => sum + tokensOf({ text }), 0) }, timeout: 10_000 };
    },
  });

  return async (batch) => {
    const body = JSON.stringify({ input: batch.map(({ text }) => text) });
    const response = await fetch(url, { method: 'POST', body }).then(okOrThrow);
    const { embeddings } = (await response.json()) as { embeddings: number[][] };
    return batch.map((document, index) => ({ ...document, embedding: embeddings[index] }));
  };
}
