// Half of an answer must not look like all of it. The SDKs are the real ones, and read from a real socket.
import { createOpenAI } from '@ai-sdk/openai';
import Anthropic from '@anthropic-ai/sdk';
import { streamText } from 'ai';
import OpenAI from 'openai';
import { describe, expect, it, type TestContext } from 'vitest';
import { ConcurrentQueue, DispatchGroup } from 'rx-dispatch';
import { queuedFetch, type Fetch, type RequestTaskOptions } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { errorOf, thrower } from '../support/helpers.js';
import { during } from './servers.js';

const event = (data: object) =>
  `${'type' in data ? `event: ${data.type}\n` : ''}data: ${JSON.stringify(data)}\n\n`;

const FIRST_WORD = {
  '/chat/completions': event({
    id: '1',
    choices: [{ index: 0, delta: { role: 'assistant', content: 'Half' } }],
  }),
  '/v1/messages': [
    { type: 'message_start', message: { id: '1', role: 'assistant', content: [], usage: {} } },
    { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
    { type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: 'Half' } },
  ]
    .map(event)
    .join(''),
} as Record<string, string>;

interface Settings {
  fetch: Fetch;
  baseURL: string;
  apiKey: string;
  maxRetries: number;
}

const ask = { model: 'm', max_tokens: 9, messages: [{ role: 'user' as const, content: 'Hi' }] };

const vercel = (settings: Settings, abortSignal: AbortSignal) =>
  streamText({ model: createOpenAI(settings).chat('m'), prompt: 'Hi', maxRetries: 0, abortSignal });

const SDKS: Record<string, (settings: Settings, signal: AbortSignal) => Promise<AsyncIterable<unknown>>> = {
  OpenAI: (settings, signal) =>
    new OpenAI(settings).chat.completions.create({ ...ask, stream: true }, { signal }),
  Anthropic: (settings, signal) =>
    new Anthropic(settings).messages.create({ ...ask, stream: true }, { signal }),
  "Vercel's textStream": async (settings, signal) => vercel(settings, signal).textStream,
  "Vercel's fullStream": async (settings, signal) => vercel(settings, signal).fullStream,
};

/** Reads an answer that never ends, and calls `cut` at its first word. Returns the loop's error, or "resolved". */
async function read(test: TestContext, sdk: string, cut: Cut, task?: RequestTaskOptions) {
  const server = serve(({ url }, response) =>
    response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write(FIRST_WORD[url!]),
  );
  const pool = new ConcurrentQueue();
  const queue = new ConcurrentQueue({ target: pool });
  const group = new DispatchGroup({ failFast: true });
  const own = new AbortController();
  const fetch = queuedFetch(queue, { task: { group, ...task } });
  const settings = { fetch, baseURL: (await during(test, server)).url, apiKey: 'key', maxRetries: 0 };
  async function loop(parts: AsyncIterable<unknown>) {
    for await (const part of parts)
      if (JSON.stringify(part).includes('Half')) cut({ pool, queue, group, own });
  }
  const error = await errorOf(loop(await SDKS[sdk]!(settings, own.signal)));
  expect(pool.running).toBe(0);
  return error;
}

type Cut = (handles: {
  pool: ConcurrentQueue;
  queue: ConcurrentQueue;
  group: DispatchGroup;
  own: AbortController;
}) => void;

const CUTS: [string, Cut][] = [
  ['cancelAll()', ({ queue }) => queue.cancelAll()],
  ['cancelAll() on a target', ({ pool }) => pool.cancelAll()],
  ['group.cancel()', ({ group }) => group.cancel()],
  ["group.cancel() with another signal's reason", ({ group }) => group.cancel(AbortSignal.abort().reason)],
  ['a failFast group', ({ queue, group }) => void queue.run(thrower('failed'), { group }).catch(() => {})],
];

const namesIn = (error: unknown): string[] =>
  error instanceof Error ? [error.name, ...namesIn(error.cause)] : [];

describe.each(Object.keys(SDKS))('%s', (sdk) => {
  it.for(CUTS)('throws after %s', async ([, cut], test) => {
    expect(namesIn(await read(test, sdk, cut)).slice(-2)).toEqual(['InterruptedError', 'AbortError']);
  });

  it('throws after a timeout', async (test) => {
    expect(namesIn(await read(test, sdk, () => {}, { timeout: 500 })).at(-1)).toBe('TimeoutError');
  });

  it("ends quietly after the caller's own abort", async (test) => {
    expect(await read(test, sdk, ({ own }) => own.abort())).toBe('resolved');
  });
});
