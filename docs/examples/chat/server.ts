import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bucket } from '../support/bucket.js';
import { serve } from '../support/serve.js';

export const PLAN = { requests: 60, tokens: 6000, per: 2000 };

/** Says whether a call of so many tokens is let in, and with which headers it is answered. */
export type Limiter = (tokens: number) => { ok: boolean; headers: Record<string, string> };

/** Meters as OpenAI documents it: a bucket of requests and one of tokens, each with the time until it is full. */
export function openAiLimiter(plan = PLAN): Limiter {
  const buckets = {
    requests: new Bucket(plan.requests, plan.per),
    tokens: new Bucket(plan.tokens, plan.per),
  };
  return (tokens) => {
    const wait = Math.max(buckets.requests.waitFor(1), buckets.tokens.waitFor(tokens));
    const headers: Record<string, string> = {};
    for (const [unit, bucket] of Object.entries(buckets)) {
      if (wait === 0) bucket.take(unit === 'tokens' ? tokens : 1);
      const ms = Math.ceil(bucket.fullIn);
      headers[`x-ratelimit-limit-${unit}`] = String(bucket.limit);
      headers[`x-ratelimit-remaining-${unit}`] = String(Math.max(0, Math.floor(bucket.level)));
      headers[`x-ratelimit-reset-${unit}`] = ms < 1000 ? `${ms}ms` : `${ms / 1000}s`;
    }
    if (wait > 0)
      Object.assign(headers, { 'retry-after-ms': `${wait}`, 'retry-after': `${Math.ceil(wait / 1000)}` });
    return { ok: wait === 0, headers };
  };
}

/** A chat API that repeats the last message, and charges a call its `max_tokens`. */
export async function startChatServer(limiter = openAiLimiter()) {
  const seen = { requests: 0, refused: 0, tokens: 0 };
  const server = await serve(async (request, response) => {
    const call = (await json(request)) as {
      max_tokens: number;
      messages: { content: string }[];
      stream?: true;
    };
    const content = call.messages.at(-1)?.content ?? '';
    const { ok, headers } = limiter(call.max_tokens);
    const type = ok && call.stream ? 'text/event-stream' : 'application/json';
    seen.requests++;
    if (ok) seen.tokens += call.max_tokens;
    else seen.refused++;
    // A longer answer takes longer, so answers come out of order.
    await sleep(ok ? 20 + call.max_tokens / 10 : 5);
    response.writeHead(ok ? 200 : 429, { ...headers, 'content-type': type });
    if (!ok) return response.end(JSON.stringify({ error: { message: 'Rate limit reached' } }));
    const usage = { total_tokens: call.max_tokens };
    if (!call.stream) return response.end(JSON.stringify({ choices: [{ message: { content } }], usage }));
    for (const word of content.split(/(?= )/)) {
      response.write(`data: ${JSON.stringify({ choices: [{ delta: { content: word } }] })}\n\n`);
      await sleep(10);
    }
    response.end('data: [DONE]\n\n');
  });
  return { ...server, seen };
}
