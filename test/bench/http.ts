// Batches of calls to local servers that send their limits in headers. Prints a table of docs/performance.md.
import { setTimeout as sleep } from 'node:timers/promises';
import Anthropic from '@anthropic-ai/sdk';
import { Octokit } from '@octokit/core';
import { throttling } from '@octokit/plugin-throttling';
import Bottleneck from 'bottleneck';
import ky from 'ky';
import OpenAI from 'openai';
import PQueue from 'p-queue';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch, type Fetch } from 'rx-dispatch/http';
import { sizesOf } from '../../docs/examples/chat/batch.js';
import { PLAN, startChatServer } from '../../docs/examples/chat/server.js';
import { anthropicLimiter, gitHubLimiter } from '../http/limiters.js';
import { EXPRESS_STYLES, startExpress, startLimited } from '../http/servers.js';
import { table } from './sample.js';

const CONCURRENCY = 8;
const RUNS = 3;

type Call = (tokens: number) => Promise<unknown>;

interface Job {
  /** With `tokens` it has buckets, and without it has windows. */
  plan: { requests: number; per: number; tokens?: number };
  unit?: string;
  sizes: number[];
  start(): Promise<{ url: string; seen: { refused: number }; close(): Promise<void> }>;
  /** The API's own client. With no `fetch` it has its own retries, as its documentation sets them up. */
  client(url: string, fetch?: Fetch): Call;
}

function express(style: keyof typeof EXPRESS_STYLES, per = 2000, calls = 101): Job {
  return {
    plan: { requests: 20, per },
    sizes: sizesOf(calls),
    start: () => startExpress({ limit: 20, windowMs: per, ...EXPRESS_STYLES[style] }),
    client: (url, fetch) => () => ky.get(url, fetch && { fetch, retry: 0, timeout: false }).json(),
  };
}

const sdkOptions = (baseURL: string, fetch?: Fetch) => ({
  baseURL,
  apiKey: 'key',
  ...(fetch && { fetch, maxRetries: 0 }),
});
const chatCall = (max_tokens: number) => ({
  model: 'echo',
  max_tokens,
  messages: [{ role: 'user' as const, content: 'hi' }],
});
let lastId = 0;

const JOBS: Record<string, Job> = {
  'express-rate-limit, draft 8': express('draft 8'),
  'express-rate-limit, draft 7': express('draft 7'),
  'express-rate-limit, draft 6': express('draft 6'),
  'express-rate-limit, legacy': express('legacy'),
  'The same, 30 s windows': express('legacy', 30_000, 41),
  'As GitHub': {
    plan: { requests: 20, per: 2000 },
    sizes: sizesOf(101),
    start: () => startLimited(gitHubLimiter(20, 2000), 403),
    client(baseUrl, fetch) {
      const onRateLimit = (...args: unknown[]) => (args[3] as number) < 1;
      const throttle = { id: `run ${++lastId}`, onRateLimit, onSecondaryRateLimit: () => false };
      const octokit = fetch
        ? new Octokit({ baseUrl, request: { fetch } })
        : new (Octokit.plugin(throttling))({ baseUrl, throttle });
      return () => octokit.request('GET /user');
    },
  },
  'As OpenAI': {
    plan: PLAN,
    unit: 'tokens',
    sizes: sizesOf(200),
    start: startChatServer,
    client(url, fetch) {
      const { chat } = new OpenAI(sdkOptions(url, fetch));
      return (tokens) => chat.completions.create(chatCall(tokens));
    },
  },
  'As Anthropic': {
    plan: PLAN,
    unit: 'output-tokens',
    sizes: sizesOf(200),
    start: () => startLimited(anthropicLimiter(PLAN)),
    client(url, fetch) {
      const { messages } = new Anthropic(sdkOptions(url, fetch));
      return (tokens) => messages.create(chatCall(tokens));
    },
  },
};
JOBS['As OpenAI, no `cost` given'] = { ...JOBS['As OpenAI']!, unit: undefined };

const CONTENDERS: Record<string, (job: Job, url: string) => Call> = {
  'rx-dispatch': ({ client, unit }, url) =>
    client(
      url,
      queuedFetch(new ConcurrentQueue({ concurrency: CONCURRENCY }), {
        task: (_, { body }) => (unit ? { cost: { [unit]: JSON.parse(String(body)).max_tokens } } : {}),
      }),
    ),
  'p-queue'({ client, plan, sizes }, url) {
    // It counts only tasks, so a token quota becomes as many calls of the average size.
    const intervalCap = Math.floor(
      Math.min(plan.requests, ((plan.tokens ?? Infinity) * sizes.length) / sum(sizes)),
    );
    const queue = new PQueue({ concurrency: CONCURRENCY, intervalCap, interval: plan.per, strict: true });
    const call = client(url);
    return (tokens) => queue.add(() => call(tokens));
  },
  bottleneck({ client, plan: { requests, tokens, per } }, url) {
    const call = client(url);
    const starts = new Bottleneck({
      ...{ maxConcurrent: CONCURRENCY, minTime: per / requests },
      ...{ reservoir: requests, reservoirRefreshAmount: requests, reservoirRefreshInterval: per },
    });
    if (!tokens) return (size) => starts.schedule(() => call(size));
    // A weight counts against `maxConcurrent` too, so tokens take a limiter of their own.
    const bucket = new Bottleneck({
      ...{ reservoir: tokens, reservoirIncreaseMaximum: tokens },
      ...{ reservoirIncreaseAmount: (tokens * 250) / per, reservoirIncreaseInterval: 250 },
    });
    return (weight) => bucket.schedule({ weight }, () => starts.schedule(() => call(weight)));
  },
  "The client's own retries": ({ client }, url) => client(url),
};

const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

/** The least time in which the server would let the whole batch in. */
const leastTime = ({ plan: { requests, tokens, per }, sizes }: Job) =>
  per * (tokens ? sum(sizes) / tokens - 1 : Math.floor((sizes.length - 1) / requests));

async function run(job: Job, contender: string) {
  const server = await job.start();
  const began = performance.now();
  const outcomes = await Promise.allSettled(job.sizes.map(CONTENDERS[contender]!(job, server.url)));
  const used = leastTime(job) / (performance.now() - began);
  await server.close();
  return {
    refused: server.seen.refused,
    lost: outcomes.filter(({ status }) => status === 'rejected').length,
    used,
  };
}

/** The runs mostly wait, so they overlap. Each begins at another part of a second. */
async function cellOf(job: Job, contender: string) {
  const runs = await Promise.all(
    Array.from({ length: RUNS }, (_, index) => sleep((index * 1000) / RUNS).then(() => run(job, contender))),
  );
  const most = (name: 'refused' | 'lost') => Math.max(...runs.map((each) => each[name]));
  const used = Math.min(1, runs.map((each) => each.used).sort((a, b) => a - b)[RUNS >> 1]!);
  return `${most('refused')}, ${most('lost') > 0 ? `**${most('lost')} lost**` : `${Math.floor(used * 100)}%`}`;
}

// The first calls of a process load much of its HTTP client.
for (const job of Object.values(JOBS)) await run({ ...job, sizes: [20, 20] }, 'rx-dispatch');
const rows = [];
for (const [name, job] of Object.entries(JOBS)) {
  const cells = [name];
  for (const contender of Object.keys(CONTENDERS)) cells.push(await cellOf(job, contender));
  rows.push(cells);
}
console.log(table(['Server', ...Object.keys(CONTENDERS)], rows));
