import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { fakeApi, later, reply } from './fake-api.js';
import { left } from './limiters.js';

useFakeTime();

const serial = { concurrency: 1 };

describe('what it has learned', () => {
  it('is not raised by an older answer that comes later', async () => {
    const api = fakeApi((_, { path }) =>
      later(path === 'a' ? 50 : 10, reply(200, left(path === 'a' ? 1 : 0, 5))),
    );
    await after(100, ...api.statuses('ab'));
    await after(6000, api.status('c'));
    expect(api.log).toEqual(['a@0', 'b@0', 'c@5050']);
  });

  it('counts the requests under way, and those whose answers say nothing', async () => {
    const api = fakeApi((_, { path }) => later(10, reply(200, path === 'a' ? left(3, 5) : {})));
    await after(10, api.status('a'));
    await after(10, ...api.statuses('bc'));
    await after(6000, ...api.statuses('def'));
    expect(api.log).toEqual(['a@0', 'b@10', 'c@10', 'd@20', 'e@5010', 'f@5020']);
  });

  it('counts a request that was aborted on its way', async () => {
    const api = fakeApi((_, { path }) => later(10, reply(200, path === 'a' ? left(1, 5) : {})));
    const controller = new AbortController();
    await after(10, api.status('a'));
    await after(5, api.status('b', { signal: controller.signal }));
    controller.abort();
    await after(6000, api.status('c'));
    expect(api.log).toEqual(['a@0', 'b@10', 'c@5010']);
  });

  it('does not count a request that never left', async () => {
    const authorize = ({ url }: Request) => url.endsWith('b') && Promise.reject('no token');
    const api = fakeApi(() => reply(200, left(1, 5)), { authorize }, serial);
    expect(await after(0, ...api.statuses('abc'))).toEqual([200, 'no token', 200]);
  });

  it('sends one request after a reset, and the others when that is answered or slow', async () => {
    const api = fakeApi((_, { path }) => later(path === 'b' ? 30_000 : 0, reply(200, left(0, 5))));
    await after(0, api.status('a'));
    await after(7000, ...api.statuses('bcd'));
    expect(api.log).toEqual(['a@0', 'b@5000', 'c@6000', 'd@6000']);
  });

  it('does not take a slow answer from the last window for news of this one', async () => {
    const answers = { a: [0, 1], b: [5200, 0], c: [0, 9], d: [0, 8] } as const;
    const api = fakeApi((_, { path }) => {
      const [ms, remaining] = answers[path as 'a'];
      return later(ms, reply(200, left(remaining, 5)));
    });
    await after(0, api.status('a'));
    await after(5300, ...api.statuses('bc'));
    await after(0, api.status('d'));
    expect(api.log).toEqual(['a@0', 'b@0', 'c@5000', 'd@5300']);
  });

  it('lets one request through in each maxDelay', async () => {
    const api = fakeApi(() => reply(200, left(0, 3600)), { maxDelay: 1000 });
    await after(0, api.status('a'));
    await after(5000, ...api.statuses('bcd'));
    expect(api.log).toEqual(['a@0', 'b@1000', 'c@2000', 'd@3000']);
  });

  it('is forgotten when the request that was let through hears no more of it', async () => {
    const api = fakeApi((_, { path }) => reply(200, path === 'a' ? left(0, 3600) : {}), {}, serial);
    await after(70_000, ...api.statuses('abc'));
    expect(api.log).toEqual(['a@0', 'b@60000', 'c@60000']);
  });

  it('gives way to a shorter Retry-After', async () => {
    const refusal = () => reply(429, { ...left(0, 50), 'Retry-After': '1' });
    const api = fakeApi((_, { nth }) => (nth === 1 ? refusal() : reply(200)));
    await after(2000, api.status('a'));
    expect(api.log).toEqual(['a@0', 'a@1000']);
  });

  it("measures a reset from the server's Date, whatever our clock says", async () => {
    const now = Math.floor(Date.now() / 1000) - 600;
    const api = fakeApi(
      () => reply(200, { ...left(0, now + 30), Date: new Date(now * 1000).toUTCString() }),
      {},
      serial,
    );
    await after(31_000, ...api.statuses('ab'));
    expect(api.log).toEqual(['a@0', 'b@30000']);
  });

  it("does not count one of GitHub's resources against another", async () => {
    const of = (resource: string, remaining: number) => ({
      ...left(remaining, 60, 30),
      'X-RateLimit-Resource': resource,
    });
    const api = fakeApi(
      (_, { path }) => reply(200, path === 's' ? of('search', 1) : of('core', 20)),
      {},
      serial,
    );
    await after(0, ...api.statuses('sabc'));
    expect(api.log).toEqual(['s@0', 'a@0', 'b@0', 'c@0']);
  });

  it('keeps to each of several policies, by its own unit', async () => {
    const headers = {
      RateLimit: '"burst, short";r=9;t=1, "bytes";r=100;t=7, "open";r=0;t=50',
      'RateLimit-Policy':
        '"burst, short";q=10;w=1, "bytes";q=999;qu="content-bytes";w=60, "open";q=1;qu="concurrent-requests"',
    };
    const task = ({ url }: Request) => ({ cost: { 'content-bytes': url.endsWith('c') ? 101 : 1 } });
    const api = fakeApi(() => reply(200, headers), { task }, serial);
    await after(8000, ...api.statuses('abc'));
    expect(api.log).toEqual(['a@0', 'b@0', 'c@7000']);
  });

  it.each([
    '"a";r=0;t=7, ("an inner" "list");r=0;t=50',
    '"a \\"b\\";r=9";r=0;t=7;pk=:cHJvamVjdA==:;flag',
    'a;r=0;t=50;t=7',
    'limit=5, remaining=0, reset=7;unit=s, regions=(eu us)',
  ])('reads the structured field %s', async (RateLimit) => {
    const api = fakeApi(() => reply(200, { RateLimit }), {}, serial);
    await after(8000, ...api.statuses('ab'));
    expect(api.log).toEqual(['a@0', 'b@7000']);
  });

  it('sends a cost that can never fit when the bucket is full', async () => {
    const headers = {
      'x-ratelimit-limit-tokens': '100',
      'x-ratelimit-remaining-tokens': '50',
      'x-ratelimit-reset-tokens': '1m0.5s',
    };
    const api = fakeApi(
      () => reply(200, headers),
      { task: { cost: { tokens: 500 } }, maxDelay: Infinity },
      serial,
    );
    await after(70_000, ...api.statuses('ab'));
    expect(api.log).toEqual(['a@0', 'b@60500']);
  });

  it('is shared by all on the queue, and shown by describe()', async () => {
    const api = fakeApi(() => reply(200, left(0, 5)));
    await after(0, api.status('a'));
    const other = api.queue.run(() => 'ran', { label: 'other' });
    expect(await after(1000, other)).toEqual(['pending']);
    expect(api.queue.describe()).toContain(
      `"other" waits for the server's "requests" quota of "api", which opens in 4000 ms`,
    );
    expect(await after(4000, other)).toEqual(['ran']);
  });

  it('is no more than 16 quotas, however many names a server makes up', async () => {
    const api = fakeApi((_, { nth }) => reply(200, { RateLimit: `"n${nth}";r=${nth === 1 ? 1 : 99};t=50` }));
    for (let count = 0; count < 17; count++) await after(0, api.status('a'));
    await after(0, ...api.statuses('bc'));
    expect(api.log.slice(17)).toEqual(['b@0', 'c@0']);
  });
});

it.each<Record<string, string>>([
  left(0, -5),
  left(0, 'soon'),
  left(0, 1_000_000_001),
  left(0, '9'.repeat(400)),
  left(0, '1e3'),
  left(0, 999_999_999),
  left(-1, 30),
  left('', 30),
  left('NaN', 30),
  left(0, 30, 0),
  left(0, 30, '9'.repeat(400)),
  { ...left(0, 30), Age: '12' },
  { RateLimit: '"a;r=0;t=30' + '"'.repeat(3000) },
  { RateLimit: ';;,,"";r;t=' },
  { RateLimit: '"a";r=0' },
  { RateLimit: '"a";r=0;t=1,, (' },
  { RateLimit: '"a";r=0;t=30,' },
  { RateLimit: '"a";r=0;t=30;' },
  { RateLimit: '"a" "b";r=0;t=30' },
  { RateLimit: '"a";r=0;t=30;pk=:=a=:' },
  { RateLimit: '"a";r=0;t=30;n=1234567890123456' },
  { RateLimit: '"a";r;t=30' },
  { RateLimit: 'limit=5, remaining=0, reset=30, (' },
  { RateLimit: '"a";r=0', 'RateLimit-Policy': '"a";q=5;w=30, "' },
  { RateLimit: 'limit=1, remaining=2, reset=30' },
  { 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '6 minutes' },
  {
    'anthropic-ratelimit-requests-remaining': '0',
    'anthropic-ratelimit-requests-reset': '2030-99-99T00:00:00Z',
  },
])('ignores headers that make no sense: %#', async (headers) => {
  const api = fakeApi(() => later(10, reply(200, headers)));
  await after(10, api.status('a'));
  expect(await after(10, ...api.statuses('bcd'))).toEqual([200, 200, 200]);
});
