// No call fails with the manual's set-up that an SDK's own retries would have saved.
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import Stripe from 'stripe';
import { describe, expect, it, type TestContext } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { serve } from '../../docs/examples/support/serve.js';
import { during } from './servers.js';

/** Makes one POST that has `id` in its body. With `options` the SDK is set up as the manual says, else it is alone. */
type Call = (origin: string, id: string, options?: QueuedFetchOptions) => Promise<unknown>;

/** A queue for each call, or one call's hold would help the next. */
const ours = (options: QueuedFetchOptions) => queuedFetch(new ConcurrentQueue(), options);
const llmOptions = (baseURL: string, options?: QueuedFetchOptions) => ({
  baseURL,
  apiKey: 'none',
  ...(options ? { fetch: ours({ idempotent: true, ...options }), maxRetries: 0 } : { timeout: 5000 }),
});
const hasKey = ({ method, headers }: Request) => method !== 'POST' || headers.has('Idempotency-Key');

const SDKS: Record<string, { retryHeader: string; call: Call }> = {
  openai: {
    retryHeader: 'x-should-retry',
    call: (origin, model, options) =>
      new OpenAI(llmOptions(origin, options)).chat.completions.create({ model, messages: [] }),
  },
  '@anthropic-ai/sdk': {
    retryHeader: 'x-should-retry',
    call: (origin, model, options) =>
      new Anthropic(llmOptions(origin, options)).messages.create({ model, messages: [], max_tokens: 1 }),
  },
  stripe: {
    retryHeader: 'Stripe-Should-Retry',
    call(origin, name, options) {
      const { hostname: host, port } = new URL(origin);
      const queued = options && {
        httpClient: Stripe.createFetchHttpClient(ours({ idempotent: hasKey, ...options })),
        maxNetworkRetries: 0,
      };
      return new Stripe('none', {
        host,
        port,
        protocol: 'http',
        telemetry: false,
        ...queued,
      }).customers.create({ name });
    },
  },
};

const JSON_TYPE = { 'Content-Type': 'application/json' };
/** As often as each of these SDKs retries by default. */
const FAILURES = 2;

/** Each call fails twice, as `fail` says for the call's number, and then succeeds. */
async function startServer(test: TestContext, fail: (response: ServerResponse, number: number) => unknown) {
  const counts = new Map<string, number>();
  const server = serve(async (request, response) => {
    const [id, number] = /(?:alone|ours)-(\d+)/.exec(String(Buffer.concat(await request.toArray())))!;
    counts.set(id, (counts.get(id) ?? 0) + 1);
    if (counts.get(id)! <= FAILURES) fail(response, Number(number));
    else response.writeHead(200, JSON_TYPE).end('{"id":"done"}');
  });
  return { ...(await during(test, server)), counts };
}

/** The numbers of the calls that succeed, by the SDK alone and with us. */
async function saved(call: Call, origin: string, numbers: number[], options: QueuedFetchOptions = {}) {
  async function succeeding(who: string, given?: QueuedFetchOptions) {
    const ends = await Promise.allSettled(numbers.map((number) => call(origin, `${who}-${number}`, given)));
    return numbers.filter((_, index) => ends[index]!.status === 'fulfilled');
  }
  const [alone, withUs] = await Promise.all([succeeding('alone'), succeeding('ours', options)]);
  return { alone, withUs };
}

const STATUSES = Array.from({ length: 200 }, (_, index) => 400 + index);
const failWith = (headers: OutgoingHttpHeaders) => (response: ServerResponse, status: number) =>
  response.writeHead(status, { ...JSON_TYPE, ...headers }).end('{"error":{"message":"failed"}}');

describe.each(Object.entries(SDKS))('%s', (_, { call, retryHeader }) => {
  it.for<[string, OutgoingHttpHeaders]>([
    ['no header', {}],
    ['a word to retry', { [retryHeader]: 'true' }],
    ['Retry-After', { 'Retry-After': '1' }],
    ['Retry-After: 0', { 'Retry-After': '0' }],
    ['retry-after-ms', { 'retry-after-ms': '20' }],
  ])('for each status from 400 to 599, with %s', async ([, headers], test) => {
    const { url } = await startServer(test, failWith(headers));
    const { alone, withUs } = await saved(call, url, STATUSES);
    expect(alone).toEqual(expect.arrayContaining([409, 500, 529, 599]));
    expect(alone.filter((status) => !withUs.includes(status))).toEqual([]);
  });

  it('sends nothing again that the server says not to', async (test) => {
    const { url, counts } = await startServer(test, failWith({ [retryHeader]: 'false', 'Retry-After': '1' }));
    // Node's `fetch` turns a 407 into a network error, which has no headers. On Node 24 it repeats a 421 by itself.
    const statuses = STATUSES.filter((status) => status !== 407 && status !== 421);
    expect(await saved(call, url, statuses)).toEqual({ alone: [], withUs: [] });
    expect([counts.size, new Set(counts.values())]).toEqual([396, new Set([1])]);
  });

  it.concurrent('when the connection is dropped', async (test) => {
    const { url } = await startServer(test, (response) => response.destroy());
    expect(await saved(call, url, [1])).toEqual({ alone: [1], withUs: [1] });
  });

  it.concurrent("when the server is silent for an attempt's timeout", async (test) => {
    const { url } = await startServer(test, () => {});
    await expect(call(url, 'ours-1', { task: { timeout: 500 } })).resolves.toMatchObject({ id: 'done' });
  });

  it.concurrent("when a 200's JSON breaks off, with the manual's judge", async (test) => {
    const { url } = await startServer(test, (response) =>
      response.writeHead(200, JSON_TYPE).write('{"id":', () => response.destroy()),
    );
    const judge: QueuedFetchOptions['judge'] = async (response) => {
      if (!response.ok || !response.headers.get('Content-Type')?.includes('json')) return;
      return response.json().then(
        () => undefined,
        () => ({ as: 'fault' }),
      );
    };
    await expect(call(url, 'ours-1', { judge })).resolves.toMatchObject({ id: 'done' });
  });
});
