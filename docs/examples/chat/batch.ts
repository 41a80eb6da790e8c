import OpenAI, { type ClientOptions } from 'openai';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { printTable } from '../support/terminal.js';
import { PLAN, startChatServer } from './server.js';

/** The sizes of so many calls, from 20 to 600 tokens. */
export const sizesOf = (count: number): number[] =>
  Array.from({ length: count }, (_, index) => 20 + ((index * 347) % 581));

/** No limit is configured here: the queue learns both from the server's headers. */
export function queued(): ClientOptions {
  const api = new ConcurrentQueue({ concurrency: 8 });
  const fetch = queuedFetch(api, {
    idempotent: true,
    task: (_, { body }) => ({ cost: { tokens: JSON.parse(String(body)).max_tokens } }),
  });
  return { fetch, maxRetries: 0 };
}

/**
 * Makes a batch of chat calls with each client in turn, and prints what the server saw once `turnToPrint` has resolved.
 * Rejects if ours loses a call.
 */
export async function compareChatClients(turnToPrint: Promise<unknown>, count = 60): Promise<void> {
  const ours = await measure(count, queued());
  const theirs = await measure(count, {});
  await turnToPrint;
  console.log(
    `\n${count} chat calls of 20 to 600 tokens, through the openai package. A local server allows\n` +
      `${PLAN.requests} requests and ${PLAN.tokens} tokens in ${PLAN.per / 1000} s, and says so in its headers.\n`,
  );
  printTable({ 'rx-dispatch': ours, "the SDK's retries": theirs });
  if (ours['calls lost'] > 0) throw new Error(`${ours['calls lost']} chat calls were lost.`);
}

async function measure(count: number, options: ClientOptions) {
  const server = await startChatServer();
  const openai = new OpenAI({ baseURL: server.url, apiKey: 'none', ...options });
  const began = performance.now();
  const outcomes = await Promise.allSettled(
    sizesOf(count).map(async (max_tokens, index) => {
      const messages = [{ role: 'user' as const, content: `call ${index}` }];
      const { choices } = await openai.chat.completions.create({ model: 'echo', messages, max_tokens });
      return choices[0]?.message.content === `call ${index}`;
    }),
  );
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  await server.close();
  const answered = outcomes.filter((each) => each.status === 'fulfilled' && each.value).length;
  return {
    'calls answered': answered,
    'calls lost': count - answered,
    'calls refused (429)': server.seen.refused,
    seconds,
  };
}
