import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, DispatchGroup, KeyedQueues, Quota } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, sleep, thrower } from '../support/helpers.js';
import {
  endlessBody,
  fakeApi,
  later,
  noJitter,
  openBody,
  post,
  origins,
  reply,
  URL,
  type Answer,
} from './fake-api.js';

const warnings = useFakeTime();
beforeEach(() => void noJitter());

/** Refuses the first request for `a` so, and serves all others. Each takes 10 ms. */
const onceForA =
  (status: number, headers?: Record<string, string>): Answer =>
  (_, { path, nth }) =>
    later(10, path === 'a' && nth === 1 ? reply(status, headers) : reply(200));
const serial = { concurrency: 1 };

describe('a refusal', () => {
  it.each<[number, Record<string, string>, number]>([
    [429, { 'Retry-After': '2' }, 2000],
    [429, { 'Retry-After': '2', 'retry-after-ms': '150' }, 150],
    [429, { 'Retry-After': 'Mon, 01 Jan 2001 00:00:30 GMT', Date: 'Mon, 01 Jan 2001 00:00:00 GMT' }, 30_000],
    [429, { 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '1.5s' }, 1500],
    [429, { 'Retry-After': 'never' }, 500],
    [429, {}, 500],
    [403, { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': '3' }, 3000],
    [403, { 'Retry-After': '1' }, 1000],
    [503, { 'Retry-After': '1' }, 1000],
  ])('%i with %j holds the queue for %i ms, and a POST is retried', async (status, headers, wait) => {
    const api = fakeApi(onceForA(status, headers));
    const a = api.status('a', post);
    await after(20);
    expect(await after(60_000, a, api.status('b'))).toEqual([200, 200]);
    expect(api.log).toEqual(['a@0', `a@${wait + 10}`, `b@${wait + 20}`]);
  });

  it('is returned whole when retries run out, and still holds the queue', async () => {
    const api = fakeApi(
      (_, { path, nth }) => (path === 'a' ? reply(429, { 'Retry-After': '1' }, `no ${nth}`) : reply(200)),
      { retries: 1 },
      serial,
    );
    const text = api.fetch(`${URL}a`).then((response) => response.text());
    expect(await after(5000, text, api.status('b'))).toEqual(['no 2', 200]);
    expect(api.log).toEqual(['a@0', 'a@1000', 'b@2000']);
  });

  it('holds the queue though its request is aborted', async () => {
    const api = fakeApi(onceForA(429, { 'Retry-After': '1' }), {}, serial);
    const controller = new AbortController();
    setTimeout(() => controller.abort('gone'), 100);
    expect(await after(2000, api.status('a', controller), api.status('b'))).toEqual(['gone', 200]);
    expect(api.log).toEqual(['a@0', 'b@1010']);
  });

  it.each(['61', '9'.repeat(400)])('is returned at once if it asks for more than maxDelay', async (wait) => {
    const api = fakeApi(onceForA(429, { 'Retry-After': wait }), {}, serial);
    expect(await after(20, ...api.statuses('ab'))).toEqual([429, 200]);
  });

  it('backs off with jitter, up to maxDelay', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0.5);
    const api = fakeApi(() => reply(429), { maxDelay: 1200 });
    expect(await after(5000, api.status('a'))).toEqual([429]);
    expect(api.log).toEqual(['a@0', 'a@375', 'a@1125', 'a@2025']);
  });

  it("holds nobody once the probe's headers have come, and a slow probe brings no warning", async () => {
    const api = fakeApi((_, { path, nth }) => {
      if (path !== 'a') return reply(200);
      return nth === 1 ? reply(429) : later(20_000, reply(200, {}, openBody().stream));
    });
    await after(100, api.status('a'));
    await after(900, api.status('b'));
    await after(20_000, api.status('c'));
    expect(api.log).toEqual(['a@0', 'a@500', 'b@20500', 'c@20500']);
    expect([api.queue.running, warnings]).toEqual([1, []]);
  });

  it('holds nobody for longer than maxDelay if the probe is never answered', async () => {
    const api = fakeApi((_, { path, nth }) =>
      path === 'a' && nth > 1 ? new Promise(() => {}) : reply(path === 'a' ? 429 : 200),
    );
    await after(100, api.status('a'));
    await after(70_000, api.status('b'));
    expect(api.log).toEqual(['a@0', 'a@500', 'b@60500']);
  });

  it("is retried inside another queue's probe too", async () => {
    const api = fakeApi(onceForA(429));
    const job = new ConcurrentQueue().run(
      ({ attempt }) => (attempt > 1 ? api.status('a') : Promise.reject()),
      {
        retry: { suspend: true, delay: 0 },
      },
    );
    expect(await after(1000, job)).toEqual([200]);
  });

  it('holds only the queue that the request went to', async () => {
    const api = fakeApi(onceForA(429));
    const hosts = new KeyedQueues((_: string) => new ConcurrentQueue({ target: api.queue }));
    const fetch = queuedFetch(({ url }) => hosts.get(url.split('/')[2]!), { fetch: api.server });
    await after(20, fetch('http://one.test/a'));
    await after(1000, fetch('http://one.test/b'), fetch('http://two.test/c'));
    expect(api.log).toEqual(['a@0', 'c@20', 'a@510', 'b@520']);
  });

  it('has its body cancelled, however long that is', async () => {
    const body = endlessBody();
    const api = fakeApi((_, { nth }) => (nth === 1 ? reply(429, {}, body.stream) : reply(200)), {}, serial);
    expect(await after(500, api.status('a'))).toEqual([200]);
    expect(body.cancelled).toBe(true);
  });
});

describe('a passing fault', () => {
  it.each([408, 500, 502, 503, 504])('%i is retried, and holds nobody else', async (status) => {
    const api = fakeApi(onceForA(status), {}, serial);
    expect(await after(1000, ...api.statuses('ab'))).toEqual([200, 200]);
    expect(api.log).toEqual(['a@0', 'b@10', 'a@510']);
  });

  it.each([400, 401, 403, 404, 501])('%i is none', async (status) => {
    expect(await after(10, fakeApi(onceForA(status)).status('a'))).toEqual([status]);
  });

  it.each<[RequestInit, number]>([
    [post, 500],
    [{ method: 'PATCH' }, 500],
    [{ method: 'put', body: 'x' }, 200],
    [{ method: 'DELETE' }, 200],
    [{ ...post, headers: { 'Idempotency-Key': '1' } }, 200],
  ])('to %j ends as %i', async (init, status) => {
    expect(await after(1000, fakeApi(onceForA(500)).status('a', init))).toEqual([status]);
  });

  it('on the network is retried if that is safe, and then is the error that fetch gave', async () => {
    const error = new TypeError('fetch failed');
    const api = fakeApi(thrower(error));
    const errors = await after(4000, errorOf(api.status('a')), errorOf(api.status('b', post)));
    expect(errors.map((each) => each === error)).toEqual([true, true]);
    expect(api.log).toEqual(['a@0', 'b@0', 'a@500', 'a@1500', 'a@3500']);
  });

  it('does not include a timeout, ours or that of the fetch that is wrapped', async () => {
    const timedOut = new DOMException('late', 'TimeoutError');
    const api = fakeApi((_, { path }) => (path === 'a' ? later(999, reply(200)) : Promise.reject(timedOut)), {
      task: { timeout: 100 },
    });
    expect(await after(5000, ...api.statuses('ab'))).toEqual(['TimeoutError', 'TimeoutError']);
    expect(api.log).toEqual(['a@0', 'b@0']);
  });
});

it('counts the retries of each kind apart', async () => {
  const statuses = [429, 500, 401, 200];
  const api = fakeApi((_, { nth }) => reply(statuses[nth - 1]!), { retries: 1, refresh: () => {} });
  expect(await after(5000, api.status('a'))).toEqual([200]);
});

describe("a request's body", () => {
  const form = new FormData();
  form.set('name', 'text');
  const stream = () => ({ method: 'PUT', body: new Blob(['text']).stream(), duplex: 'half' });

  async function bodiesSent(...args: Parameters<typeof fetch>) {
    vi.useRealTimers();
    const bodies: unknown[] = [];
    const api = fakeApi(async (request, { nth }) => {
      const isForm = request.headers.get('content-type')?.startsWith('multipart');
      bodies.push(isForm ? (await request.formData()).get('name') : await request.text());
      return reply(nth === 1 ? 429 : 200, { 'Retry-After': '0' });
    });
    return { status: (await api.fetch(...args)).status, bodies };
  }

  it.each<[string, () => Parameters<typeof fetch>]>([
    ['a string', () => [URL, { method: 'POST', body: 'text' }]],
    ['a form', () => [URL, { method: 'POST', body: form }]],
    ['that of a Request', () => [new Request(URL, { method: 'POST', body: 'text' })]],
  ])('is sent again if it is %s', async (_, args) => {
    expect(await bodiesSent(...args())).toEqual({ status: 200, bodies: ['text', 'text'] });
  });

  it.each<[string, () => Parameters<typeof fetch>]>([
    ['a stream', () => [URL, stream()]],
    ['a stream in a Request', () => [new Request(URL, stream())]],
  ])('is sent once if it is %s', async (_, args) => {
    expect(await bodiesSent(...args())).toEqual({ status: 429, bodies: ['text'] });
  });
});

describe('a 401', () => {
  function withToken(refresh?: (fetch: typeof globalThis.fetch) => Promise<unknown>) {
    const session = { token: 'old', refreshes: 0 };
    const options = {
      authorize: (request: Request) => request.headers.set('Authorization', session.token),
      async refresh(fetch: typeof globalThis.fetch) {
        session.refreshes++;
        await sleep(5);
        await (refresh ? refresh(fetch) : fetch(`${URL}token`, post));
        session.token = 'new';
      },
    };
    const api = fakeApi(({ headers }, { path }) => {
      const token = headers.get('Authorization');
      if (path === 'token') return later(10, reply(token ? 400 : 200));
      if (path === 'silent') return new Promise(() => {});
      if (token !== 'new') return later(path === 'l' ? 100 : 10, reply(401));
      return later(path === 'u' ? 30_000 : 10, reply(200));
    }, options);
    return { ...api, session, options };
  }

  it('brings one refresh for all, those that come late too, and a long upload holds nobody', async () => {
    const api = withToken();
    const first = api.statuses('ual');
    await after(12);
    expect(await after(40_000, ...first, api.status('b'))).toEqual([200, 200, 200, 200]);
    expect(api.log).toEqual(['u@0', 'a@0', 'l@0', 'token@15', 'u@25', 'a@25', 'b@25', 'l@100']);
    expect([api.session.refreshes, warnings]).toEqual([1, []]);
  });

  it('brings one refresh for several queues', async () => {
    const api = withToken();
    const fetch = queuedFetch(() => new ConcurrentQueue(), { origins, ...api.options, fetch: api.server });
    const statuses = [...'abl'].map(async (path) => (await fetch(URL + path)).status);
    expect(await after(1000, ...statuses)).toEqual([200, 200, 200]);
    expect(api.session.refreshes).toBe(1);
  });

  it("is refreshed anew for the other queues if the first one's refresh is cancelled", async () => {
    const api = withToken();
    const queues = { a: new ConcurrentQueue(), b: new ConcurrentQueue() };
    const fetch = queuedFetch(({ url }) => queues[url.at(-1) as 'a'], {
      origins,
      ...api.options,
      fetch: api.server,
    });
    setTimeout(() => queues.a.cancelAll(), 20);
    const statuses = [...'ab'].map(async (path) => (await fetch(URL + path)).status);
    expect(await after(1000, ...statuses)).toEqual(['AbortError', 200]);
  });

  it('keeps to maxDelay after its refresh, and keeps what that fails with out of the events', async () => {
    const spent = { 'RateLimit-Remaining': '0', 'RateLimit-Reset': '3600' };
    const refresh = (fetch: typeof globalThis.fetch) => fetch(`${URL}token`).then(thrower('SECRET'));
    const api = fakeApi(() => reply(401, spent), { maxDelay: 1000, refresh });
    const errors: unknown[] = [];
    api.queue.events$.subscribe(({ error }) => errors.push(error));
    expect(await after(1000, api.status('a'))).toEqual(['SECRET']);
    await after(1000, api.status('b'));
    expect(api.log).toEqual(['a@0', 'token@1000', 'b@2000']);
    expect(errors.join()).toContain('refresh() failed');
    expect(errors.join()).not.toContain('SECRET');
  });

  it('is warned of if it comes to a refresh that has gone round its own fetch', async () => {
    const api = fakeApi(() => reply(401));
    const fetch = queuedFetch(() => new ConcurrentQueue(), {
      origins,
      fetch: api.server,
      refresh: (): Promise<unknown> => sleep(1).then(() => fetch(`${URL}token`)),
    });
    await after(11_000, fetch(URL));
    expect(warnings).toEqual([expect.stringContaining('waits for a refresh() that began on another queue')]);
  });

  it("fails all with the refresh's error, and the queue goes on", async () => {
    const api = withToken(async (fetch) => Promise.reject((await fetch(`${URL}x`)).status));
    expect(await after(1000, ...api.statuses('ab'))).toEqual([401, 401]);
    expect(api.log).toEqual(['a@0', 'b@0', 'x@15']);
    api.session.token = 'new';
    expect(await after(10, api.status('c'))).toEqual([200]);
  });

  it("does not wait for a silent token server beyond the request's timeout", async () => {
    const api = withToken((fetch) => fetch(`${URL}silent`));
    const fetch = queuedFetch(api.queue.with({ timeout: 200 }), {
      origins,
      ...api.options,
      fetch: api.server,
    });
    expect(await after(215, fetch(URL))).toEqual(['TimeoutError']);
  });

  it('can be refreshed again after cancelAll() has given up a refresh that hung', async () => {
    const api = withToken(() => (api.session.refreshes === 1 ? new Promise(() => {}) : sleep(1)));
    setTimeout(() => api.queue.cancelAll(), 100);
    expect(await after(100, api.status('a'))).toEqual(['AbortError']);
    expect(await after(100, api.status('a'))).toEqual([200]);
  });

  it('to a stream is returned, and the next request refreshes before it leaves', async () => {
    const api = withToken();
    const upload = (path: string) =>
      api.status(path, { ...post, body: new ReadableStream(), duplex: 'half' } as RequestInit);
    expect(await after(10, upload('a'))).toEqual([401]);
    expect(await after(100, upload('b'), upload('c'))).toEqual([200, 200]);
    expect(api.log).toEqual(['a@0', 'token@15', 'b@25', 'c@25']);
  });

  it('is returned if refreshing does not help', async () => {
    const refresh = vi.fn();
    expect(await after(100, fakeApi(() => reply(401), { refresh }).status('a'))).toEqual([401]);
    expect(refresh).toHaveBeenCalledTimes(2);
  });
});

describe('the callbacks', () => {
  it('authorize may be async, and may return a request', async () => {
    const authorize = async (request: Request) =>
      new Request(request, { headers: { Key: await later(5, '7') } });
    const api = fakeApi(({ headers }) => reply(200 + Number(headers.get('Key'))), { authorize });
    expect(await after(5, api.status('a'))).toEqual([207]);
  });

  it('onResponse sees each response, and corrects a cost', async () => {
    const tokens = new Quota({ unit: 'tokens', limit: 100, per: 9000 });
    const seen: unknown[] = [];
    const api = fakeApi(
      (_, { nth }) => reply(nth === 1 ? 500 : 200, {}, String(nth)),
      {
        task: (_, init) => ({ cost: { tokens: Number(init.body) } }),
        async onResponse(response, { attempt, setCost }) {
          seen.push([response.status, attempt]);
          setCost({ tokens: Number(await response.clone().text()) });
        },
      },
      { quotas: [tokens] },
    );
    const text = api.fetch(URL, { method: 'PUT', body: '60' }).then((response) => response.text());
    expect(await after(500, text)).toEqual(['2']);
    expect(seen).toEqual([
      [500, 1],
      [200, 2],
    ]);
    expect(tokens.available).toBe(97);
  });

  it('an onResponse that waits for its own slot is warned of', async () => {
    const api = fakeApi(() => reply(200), { onResponse: (): Promise<unknown> => api.status('b') }, serial);
    await after(3000, api.status('a'));
    expect(warnings).toEqual([expect.stringContaining('possible deadlock')]);
  });

  it.each(['task', 'authorize', 'onResponse'])('a %s that throws fails its request, once', async (name) => {
    const body = openBody();
    const api = fakeApi(() => reply(200, {}, body.stream), { [name]: thrower('broken') });
    expect(await after(5000, api.status('a'))).toEqual(['broken']);
    const wasSent = name === 'onResponse';
    expect([api.log.length, body.cancelled, api.queue.running]).toEqual([Number(wasSent), wasSent, 0]);
  });
});

it('picks a queue by the body', async () => {
  const queues = { open: new ConcurrentQueue(), shut: new ConcurrentQueue({ suspended: true }) };
  const fetch = queuedFetch((_, { body }) => queues[body as 'open'], { fetch: async () => reply(200) });
  const statuses = ['open', 'shut'].map(async (body) => (await fetch(URL, { ...post, body })).status);
  expect(await after(10, ...statuses)).toEqual([200, 'pending']);
});

it('takes task options', async () => {
  const group = new DispatchGroup();
  const options = { a: { group }, b: { maxWait: 5 }, c: { group }, d: { priority: 1 } };
  const api = fakeApi(() => later(10, reply(200)), { task: ({ url }) => options[url.at(-1) as 'a'] }, serial);
  expect(await after(30, ...api.statuses('abcd'))).toEqual([200, 'TimeoutError', 200, 200]);
  expect(api.log).toEqual(['d@0', 'a@10', 'c@20']);
  expect(await group.wait()).toMatchObject({ total: 2, failed: 0 });
});

it('lets no path, query or token into a label, an event or an error of its own', async () => {
  const url = `${URL}botSECRET/x?key=SECRET`;
  const answers = [() => reply(429), thrower(new TypeError(`no ${url}`)), () => new Promise<never>(() => {})];
  const api = fakeApi((_, { nth }) => answers[nth - 1]!(), { task: { timeout: 50 } });
  const told: unknown[] = [];
  api.queue.events$.subscribe(({ task, error }) => told.push(task?.label, error, api.queue.describe()));
  const [error] = await after(5000, errorOf(api.fetch(url, { headers: { Authorization: 'SECRET' } })));
  expect(String(error)).toBe('TimeoutError: Queue "api": task "GET api.test" timed out after 50 ms.');
  const { inspect } = await import('node:util');
  expect(inspect(told, { depth: 9, showHidden: true, maxArrayLength: null })).toMatch(
    /got HTTP 429[^]*failed in transit/,
  );
  expect(inspect(told, { depth: 9, showHidden: true, maxArrayLength: null })).not.toContain('SECRET');
});

describe('bad input', () => {
  const queue = new ConcurrentQueue({ label: 'api' });
  const make = queuedFetch as (...args: unknown[]) => typeof fetch;

  it.each<[unknown[], string]>([
    [
      [{ concurrency: 2 }],
      'queuedFetch: "queue" must be a queue, or a function that gives one, but is an object.',
    ],
    [[queue, { retry: 3 }], 'unknown option "retry"'],
    [[queue, { retries: -1 }], '"retries" must be a whole number from 0 up, or Infinity, but is -1.'],
    [[queue, { maxDelay: '60' }], '"maxDelay" must be a number of milliseconds from 0 up, but is "60".'],
    [[queue, { fetch: null }], '"fetch" must be a function, but is null.'],
    [[queue, { task: { key: 1 } }], 'unknown option "task.key"'],
    [[queue, { task: { timeout: NaN } }], '"task.timeout" must be'],
  ])('throws at once: %#', (args, message) => expect(() => make(...args)).toThrow(message));

  it.each<[unknown[], string]>([
    [[() => undefined], '"queue(request)" must be a queue or a view of one, but is undefined.'],
    [[queue, { task: async () => ({}) }], '"task(request)" must be an object of task options'],
    [[queue, { task: { cost: { token: 1 } } }], 'Use "requests" or "tokens" or'],
  ])('rejects the call: %#', (args, message) => expect(make(...args)(URL)).rejects.toThrow(message));
});
