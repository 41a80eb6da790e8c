// Real sockets, real limiters and real clients, on loopback.
import Anthropic from '@anthropic-ai/sdk';
import { Octokit } from '@octokit/core';
import ky from 'ky';
import OpenAI from 'openai';
import { describe, expect, it } from 'vitest';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type QueuedFetchOptions } from 'rx-dispatch/http';
import { startChatServer } from '../../docs/examples/chat/server.js';
import { Gauge } from '../../docs/examples/support/gauge.js';
import { serve } from '../../docs/examples/support/serve.js';
import { latch } from '../support/helpers.js';
import { anthropicLimiter, gitHubLimiter, openAiLimiter } from './limiters.js';
import { during, EXPRESS_STYLES, startExpress, startLimited } from './servers.js';

const limited = (concurrency: number, options?: QueuedFetchOptions) =>
  queuedFetch(new ConcurrentQueue({ concurrency }), options);
const times = <T>(count: number, call: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index)));

describe('over a socket', () => {
  it('a server has no more responses open than the queue has slots, though nobody reads them', async (test) => {
    const open = new Gauge();
    const { url } = await during(
      test,
      serve((_, response) => {
        open.up();
        response.write('slow ');
        setTimeout(() => (open.down(), response.end('body')), 30);
      }),
    );
    const fetch = limited(3);
    const responses = await times(30, () => fetch(url));
    expect(await Promise.all(responses.map((each) => each.text()))).toEqual(Array(30).fill('slow body'));
    expect(open.peak).toBeLessThanOrEqual(3);
  });

  it('a Response and its clone are as fetch gives them', async (test) => {
    const { url } = await during(
      test,
      serve(({ url }, response) => {
        if (url === '/old') return response.writeHead(302, { Location: '/new' }).end();
        const headers = { 'Content-Type': 'text/x-odd', 'Set-Cookie': ['a=1', 'b=2'], Date: 'today' };
        response.writeHead({ '/odd': 999, '/none': 204 }[url!] ?? 200, 'Fine', headers).end('text');
      }),
    );
    async function factsOf(response: Response) {
      const { status, statusText, ok, url, redirected, type, headers } = response;
      expect(() => headers.set('a', 'b')).toThrow('immutable');
      const blob = await response.blob();
      const body = [blob.type, await blob.text(), response.bodyUsed];
      return [
        response instanceof Response,
        status,
        statusText,
        ok,
        url,
        redirected,
        type,
        [...headers],
        body,
      ];
    }
    for (const path of ['/old', '/odd', '/none']) {
      const [ours, theirs] = await Promise.all([limited(1)(url + path), fetch(url + path)]);
      const [clone, expected] = [ours.clone(), await factsOf(theirs)];
      expect([await factsOf(ours), await factsOf(clone)]).toEqual([expected, expected]);
    }
  });

  it('a connection that dies before the headers is retried, and one that dies after fails the body', async (test) => {
    let requests = 0;
    const dies = latch();
    const { url } = await during(
      test,
      serve(async (_, response) => {
        if (++requests > 1) await new Promise((written) => response.write('half', written)).then(dies.wait);
        response.destroy();
      }),
    );
    const queue = new ConcurrentQueue();
    const response = await queuedFetch(queue, { maxDelay: 10 })(url);
    dies.open();
    await expect(response.text()).rejects.toThrow('terminated');
    expect([requests, queue.running]).toEqual([2, 0]);
  });

  it('an endless body blocks nobody, and cancelAll() closes its connection', async (test) => {
    const closed = latch();
    const { url } = await during(
      test,
      serve(({ url }, response) => {
        if (url !== '/endless') return response.end('next');
        const write = () => response.write(Buffer.alloc(100_000));
        response.on('drain', write).on('close', closed.open);
        write();
      }),
    );
    const queue = new ConcurrentQueue({ concurrency: 1 });
    const fetch = queuedFetch(queue);
    const endless = await fetch(`${url}/endless`);
    expect(await (await fetch(url)).text()).toBe('next');
    queue.cancelAll();
    await closed.wait();
    await expect(endless.text()).rejects.toThrow('was cut short');
  });
});

// They mostly wait, so they run side by side.
describe.concurrent('with no limit configured, nothing is refused', () => {
  it.for(Object.entries(EXPRESS_STYLES))('by express-rate-limit, in %s headers', async ([, style], test) => {
    const { url, seen } = await during(test, startExpress({ limit: 10, windowMs: 1000, ...style }));
    const fetch = limited(8);
    await times(25, async () => (await fetch(url)).json());
    expect(seen).toEqual({ requests: 25, refused: 0 });
  });

  const messages = [{ role: 'user' as const, content: 'one two three' }];
  const costOf = (unit: string): QueuedFetchOptions => ({
    task: (_, { body }) => ({ cost: { [unit]: JSON.parse(body as string).max_tokens } }),
  });

  it.for([false, true])('to openai, with stream: %s', async (stream, test) => {
    const { url, seen } = await during(
      test,
      startChatServer(openAiLimiter({ requests: 30, tokens: 3000, per: 1000 })),
    );
    const openai = new OpenAI({
      baseURL: url,
      apiKey: 'key',
      maxRetries: 0,
      fetch: limited(5, costOf('tokens')),
    });
    const answers = await times(30, async (index) => {
      const call = { model: 'echo', messages, max_tokens: 20 + ((index * 137) % 580) };
      if (!stream) return [(await openai.chat.completions.create(call)).choices[0]!.message.content];
      const words = [];
      for await (const { choices } of await openai.chat.completions.create({ ...call, stream }))
        words.push(choices[0]!.delta.content);
      return words;
    });
    expect(answers).toEqual(Array(30).fill(stream ? ['one', ' two', ' three'] : ['one two three']));
    expect(seen).toMatchObject({ requests: 30, refused: 0 });
  });

  it('to @anthropic-ai/sdk', async (test) => {
    const { url, seen } = await during(
      test,
      startLimited(anthropicLimiter({ requests: 20, tokens: 8000, per: 1000 })),
    );
    const fetch = limited(8, costOf('output-tokens'));
    const anthropic = new Anthropic({ baseURL: url, apiKey: 'key', maxRetries: 0, fetch });
    await times(40, (index) =>
      anthropic.messages.create({ model: 'echo', messages, max_tokens: 100 + index * 20 }),
    );
    expect(seen).toEqual({ requests: 40, refused: 0 });
  });

  it('to @octokit/core', async (test) => {
    const { url, seen } = await during(test, startLimited(gitHubLimiter(10, 2000), 403));
    const octokit = new Octokit({ baseUrl: url, request: { fetch: limited(8) } });
    const answers = await times(15, () => octokit.request('GET /user'));
    expect(answers[14]).toMatchObject({ url: `${url}/user`, data: { ok: true } });
    expect(seen).toEqual({ requests: 15, refused: 0 });
  });

  it('to ky', async (test) => {
    const { url, seen } = await during(
      test,
      startExpress({ limit: 10, windowMs: 1000, ...EXPRESS_STYLES['draft 8'] }),
    );
    const client = ky.create({ fetch: limited(8), retry: 0, timeout: false });
    expect(await times(25, () => client.get(url).json())).toEqual(Array(25).fill({ ok: true }));
    expect(seen).toEqual({ requests: 25, refused: 0 });
  });
});

describe.concurrent('when the first wave does not fit, every call still gets through', () => {
  it("GitHub's 403", async (test) => {
    const { url, seen } = await during(test, startLimited(gitHubLimiter(4, 2000), 403));
    const octokit = new Octokit({ baseUrl: url, request: { fetch: limited(6) } });
    expect(await times(6, async () => (await octokit.request('POST /markdown')).status)).toEqual(
      Array(6).fill(200),
    );
    expect(seen.requests - seen.refused).toBe(6);
  });

  it("ky's POST, with its body", async (test) => {
    let calls = 0;
    const { url } = await during(
      test,
      startLimited(() => ({ ok: ++calls > 1, headers: { 'retry-after-ms': '10' } })),
    );
    const answer = await ky.post(url, { json: { a: 1 }, fetch: limited(1), retry: 0 }).json();
    expect([answer, calls]).toEqual([{ ok: true, body: '{"a":1}' }, 2]);
  });
});
