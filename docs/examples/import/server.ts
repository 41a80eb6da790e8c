import { createHash } from 'node:crypto';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { openAiLimiter } from '../chat/server.js';
import { serve } from '../support/serve.js';
import { tokensOf } from './documents.js';

export const PLAN = { requests: 200, tokens: 150_000, per: 1000 };
export const MOST_TOKENS_IN_A_CALL = 8000;

/** Eight numbers that depend on the text alone. */
export const embeddingOf = (text: string): number[] =>
  [...createHash('sha256').update(text).digest().subarray(0, 8)].map((byte) => byte / 256);

/** An embedding API that meters requests and tokens. It refuses a whole call for one bad input, and does not say which. */
export async function startEmbeddingServer() {
  const limiter = openAiLimiter(PLAN);
  const seen = { requests: 0, refused: 0, embedded: 0 };
  const server = await serve(async (request, response) => {
    const { input } = (await json(request)) as { input: string[] };
    const tokens = input.reduce((sum, text) => sum + tokensOf({ text }), 0);
    const { ok, headers } = limiter(tokens);
    const answer = (status: number, body: unknown) =>
      response
        .writeHead(status, { ...headers, 'content-type': 'application/json' })
        .end(JSON.stringify(body));
    seen.requests++;
    if (!ok) {
      seen.refused++;
      return answer(429, { error: 'Rate limit reached.' });
    }
    await sleep(10 + tokens / 500);
    if (tokens > MOST_TOKENS_IN_A_CALL) return answer(413, { error: 'The call has too many tokens.' });
    if (input.some((text) => text.includes('\0')))
      return answer(400, { error: 'An input is not valid text.' });
    seen.embedded += input.length;
    return answer(200, { embeddings: input.map(embeddingOf) });
  });
  return { ...server, seen };
}
