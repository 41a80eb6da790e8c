// Several tokens on one queue, and a refresh that takes long.
import { describe, expect, it, vi } from 'vitest';
import { Breaker, KeyedQueues, SerialQueue, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch, type Fetch } from 'rx-dispatch/http';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, sleep } from '../support/helpers.js';
import { fakeApi, firstThenOk, later, noJitter, origins, post, reply, URL, type Answer } from './fake-api.js';

const warnings = useFakeTime();

describe('two functions on one queue', () => {
  function setUp() {
    const api = fakeApi(({ headers }) =>
      later(10, reply(headers.get('Authorization') === 'new' ? 200 : 401)),
    );
    function session(renew: () => Promise<unknown>) {
      let token = 'old';
      const refresh = vi.fn(async () => (await renew(), (token = 'new')));
      const authorize = (request: Request) => request.headers.set('Authorization', token);
      function client() {
        const fetch = queuedFetch(api.queue, { origins, authorize, refresh, fetch: api.server });
        return async () => (await fetch(URL)).status;
      }
      return { refresh, client };
    }
    return { ...api, session };
  }
  const signedOut = () => sleep(5).then(() => Promise.reject('signed out'));

  it.each([0, 1])('each have their own refresh and outcome, when number %i fails', async (failing) => {
    const { session, queue } = setUp();
    const sessions = [0, 1].map((index) => session(index === failing ? signedOut : () => sleep(50)));
    const calls = sessions.map(({ client }) => client()).flatMap((call) => [call(), call()]);
    const expected = [0, 0, 1, 1].map((index) => (index === failing ? 'signed out' : 200));
    expect(await after(1000, ...calls)).toEqual(expected);
    expect(sessions.map(({ refresh }) => refresh.mock.calls.length)).toEqual([1, 1]);
    expect([queue.isSuspended, warnings]).toEqual([false, []]);
  });

  it('share one run of the same refresh', async () => {
    const { refresh, client } = setUp().session(() => sleep(50));
    expect(await after(1000, client()(), client()())).toEqual([200, 200]);
    expect(refresh).toHaveBeenCalledOnce();
  });
});

describe('a refresh that takes longer than the timeout', () => {
  const options = { refresh: () => sleep(300_000), task: { timeout: 5000 } };
  const expired = firstThenOk(() => reply(401));

  it('is warned of once, and fails nothing', async () => {
    const statuses = fakeApi(expired, options).statuses('abc');
    await after(4999);
    expect(warnings).toEqual([]);
    await after(1);
    expect(warnings).toEqual([expect.stringContaining('refresh() for longer than its timeout of 5000 ms')]);
    expect([await after(300_000, ...statuses), warnings.length]).toEqual([[200, 200, 200], 1]);
  });

  it("is not warned of with onDeadlock: 'ignore'", async () => {
    const status = fakeApi(expired, options, { onDeadlock: 'ignore' }).status('a');
    expect([await after(300_000, status), warnings]).toEqual([[200], []]);
  });

  it('leaves no timer and no warning if it is cancelled first', async () => {
    const api = fakeApi(expired, { ...options, refresh: () => new Promise(() => {}) });
    await after(10, api.status('a'));
    api.queue.cancelAll();
    await after(0);
    expect([vi.getTimerCount(), warnings]).toEqual([0, []]);
  });
});

it('with no retries, a 401 is returned, and the next request refreshes before it leaves', async () => {
  let isValid = false;
  const api = fakeApi(() => reply(isValid ? 200 : 401), { retries: 0, refresh: () => (isValid = true) });
  expect([await after(10, api.status('a')), await after(10, api.status('b'))]).toEqual([[401], [200]]);
  expect(api.log).toEqual(['a@0', 'b@10']);
});

describe('a refresh that waits for its own request', () => {
  type Refresh = (fetch: Fetch, outer: (path: string) => Promise<number>) => Promise<unknown>;

  function setUp(tokenTakes: number, refresh: Refresh) {
    const api: ReturnType<typeof fakeApi> = fakeApi(
      (_, { path, nth }) =>
        path === 'token' ? later(tokenTakes, reply(200)) : reply(path === 'a' && nth === 1 ? 401 : 200),
      { refresh: (fetch) => refresh(fetch, api.status), task: { timeout: 30_000 } },
    );
    return api;
  }

  it('brings no warning for being slow, though other requests come meanwhile', async () => {
    const api = setUp(15_000, (fetch) => fetch(`${URL}token`));
    const a = api.status('a');
    await after(300);
    expect([await after(20_000, a, api.status('b')), warnings]).toEqual([[200, 200], []]);
  });

  it('brings no warning for timing out', async () => {
    const api = setUp(100_000, (fetch) => sleep(5).then(() => fetch(`${URL}token`)));
    expect([await after(100_000, api.status('a')), warnings]).toEqual([['TimeoutError'], []]);
  });

  it('is warned of if it then waits for a request that the hold stops', async () => {
    const api = setUp(5000, (fetch, outer) =>
      sleep(5).then(() => Promise.all([fetch(`${URL}token`), outer('b')])),
    );
    await after(8000, api.status('a'));
    expect(warnings).toEqual([expect.stringContaining('waits for the hold')]);
  });
});

it('a refresh that calls cancelAll() when it is refused is called once for a whole backlog', async () => {
  const refresh = vi.fn(() => sleep(5).then(() => api.queue.cancelAll()));
  const api: ReturnType<typeof fakeApi> = fakeApi(
    () => later(10, reply(401)),
    { refresh },
    { concurrency: 4 },
  );
  expect(await after(1000, ...api.many(100))).toEqual(Array(100).fill('AbortError'));
  expect([refresh.mock.calls.length, api.queue.isSuspended, warnings]).toEqual([1, false, []]);
});

describe('a refresh that fails', () => {
  /** `logins` has the time of each refresh. A path is how long its 401 takes beyond 10 ms. */
  function signedOut(limits: ConcurrentQueueOptions = { concurrency: 4 }) {
    const began = Date.now();
    const session = { logins: [] as number[], isSignedIn: false, hasRightPassword: false };
    async function refresh() {
      session.logins.push(Date.now() - began);
      await sleep(5);
      if (!session.hasRightPassword) throw 'wrong password';
      session.isSignedIn = true;
    }
    const answer: Answer = (_, { path }) => later(10 + Number(path), reply(session.isSignedIn ? 200 : 401));
    const api = fakeApi(answer, { refresh }, limits);
    const many = (count: number) => Array.from({ length: count }, () => api.status('0'));
    return { ...api, session, refresh, many };
  }

  it('is tried three times for a backlog, with a backoff, and then all get its error', async () => {
    const api = signedOut();
    expect(await after(3050, ...api.many(100))).toEqual(Array(100).fill('wrong password'));
    expect([api.session.logins, api.log.length]).toEqual([[10, 1015, 3020], 12]);
    expect([api.queue.isSuspended, vi.getTimerCount(), warnings]).toEqual([false, 0, []]);
  });

  it('is tried three times for the backlogs of many queues', async () => {
    const api = signedOut();
    const queues = new KeyedQueues(() => new SerialQueue());
    const options = { origins, refresh: api.refresh, fetch: api.server };
    const fetch = queuedFetch(({ url }) => queues.get(url), options);
    const calls = Array.from({ length: 100 }, (_, index) => fetch(URL + (index % 10) * 300));
    expect(await after(60_000, ...calls)).toEqual(Array(100).fill('wrong password'));
    expect(api.session.logins).toHaveLength(3);
  });

  it('is tried three times though each call has a queuedFetch of its own', async () => {
    const api = signedOut();
    const calls = Array.from({ length: 100 }, () =>
      queuedFetch(api.queue, { origins, refresh: api.refresh, fetch: api.server })(`${URL}0`),
    );
    expect(await after(60_000, ...calls)).toEqual(Array(100).fill('wrong password'));
    expect(api.session.logins).toHaveLength(3);
  });

  it('is not tried again for a 401 that was on its way, or that comes within the backoff', async () => {
    const api = signedOut();
    const slow = api.status('50000');
    await after(3050, ...api.many(100));
    expect(await after(10, api.status('0'))).toEqual(['wrong password']);
    expect([await after(60_000, slow), api.session.logins.length]).toEqual([['wrong password'], 3]);
  });

  it('is tried again for a later request', async () => {
    const api = signedOut();
    await after(7050, ...api.many(100));
    api.session.hasRightPassword = true;
    expect(await after(100, ...api.many(3))).toEqual([200, 200, 200]);
  });

  it('fails only the first wave if it works the next time', async () => {
    const api = signedOut();
    const calls = api.many(8);
    await after(20, ...calls);
    api.session.hasRightPassword = true;
    expect(await after(1100, ...calls)).toEqual([...Array(4).fill('wrong password'), 200, 200, 200, 200]);
  });

  it("leaves the requests to other origins, and the queue's other tasks", async () => {
    const api = signedOut({ concurrency: 1 });
    const calls = api.many(10);
    const others = [
      api.fetch('http://other.test/0').then(({ status }) => status),
      api.queue.run(() => 'ran'),
    ];
    expect(await after(4000, ...others, ...calls)).toEqual([401, 'ran', ...Array(10).fill('wrong password')]);
  });
});

describe('a 401 that no refresh cures', () => {
  it.each([
    ['a POST', post, 2],
    ['a GET', {}, 3],
  ])('is returned to %s, whatever would retry it more', async (_, init, sent) => {
    for (const breaker of [undefined, new Breaker({ after: 1, patience: 600_000 })]) {
      const api = fakeApi(() => reply(401), { refresh() {}, retries: 10 }, { breaker });
      expect([await after(600_000, api.status('login', init)), api.log.length]).toEqual([[401], sent]);
    }
  });

  it('is not what a token gets that has worked and has expired again', async () => {
    let usesLeft = 0;
    const api = fakeApi(() => later(10, reply(usesLeft-- > 0 ? 200 : 401)), {
      refresh: () => (usesLeft = 2),
    });
    const calls = [...'abcdef'].map((path) => api.status(path, post));
    expect(await after(1000, ...calls)).toEqual(Array(6).fill(200));
  });
});

describe("the requests of a refresh's own fetch", () => {
  const dropped = () => Promise.reject(new TypeError('fetch failed'));

  /** `tokenAnswer` gives nothing once the token is to be granted. */
  function setUp(
    tokenAnswer: (nth: number) => Response | Promise<Response> | undefined,
    limits?: ConcurrentQueueOptions,
    retries?: number,
  ) {
    noJitter();
    let token = 'old';
    const answer: Answer = ({ headers }, { path, nth }) =>
      path === 'token'
        ? (tokenAnswer(nth) ?? reply(200, {}, 'new'))
        : later(10, reply(headers.get('Authorization') === 'new' ? 200 : 401));
    const authorize = (request: Request) => request.headers.set('Authorization', token);
    async function refresh(fetch: Fetch) {
      const response = await fetch(`${URL}token`, post);
      if (!response.ok) throw new Error(`HTTP ${response.status}`);
      token = await response.text();
    }
    const api = fakeApi(answer, { authorize, refresh, retries }, limits);
    const outcome = (path: string) => api.status(path, post).catch((error: Error) => error.message);
    return { ...api, outcome, tokenCalls: () => api.log.filter((call) => call.startsWith('token')) };
  }

  it.each([
    ['a network error', dropped],
    ['a 502', () => reply(502)],
    ['a 503', () => reply(503)],
    ['a 504', () => reply(504)],
  ])('are sent again after %s, and no request that waits is lost', async (_, fault) => {
    const { outcome, tokenCalls } = setUp((nth) => (nth <= 3 ? fault() : undefined), { concurrency: 2 });
    const early = ['a', 'b', 'c'].map(outcome);
    await after(100);
    expect(await after(10_000, ...early, outcome('late'))).toEqual([200, 200, 200, 200]);
    expect([tokenCalls(), warnings]).toEqual([['token@10', 'token@510', 'token@1510', 'token@3510'], []]);
  });

  it.each([400, 401, 403, 429, 500])(
    'are not sent again after a %i, which may be about the password',
    async (status) => {
      const { outcome, tokenCalls } = setUp(() => reply(status));
      expect([await after(10_000, outcome('a')), tokenCalls()]).toEqual([[`HTTP ${status}`], ['token@10']]);
    },
  );

  it.each([
    [undefined, 4],
    [1, 2],
  ])('fail the refresh when %s retries have run out', async (retries, calls) => {
    const { outcome, tokenCalls, queue } = setUp(dropped, {}, retries);
    expect(await after(10_000, outcome('a'))).toEqual(['fetch failed']);
    expect([tokenCalls().length, queue.isSuspended, queue.running, queue.waiting]).toEqual([
      calls,
      false,
      0,
      0,
    ]);
  });

  it("go on for a breaker's patience", async () => {
    const back = Date.now() + 300_000;
    const breaker = new Breaker({ patience: 600_000 });
    const { outcome } = setUp(() => (Date.now() < back ? dropped() : undefined), { breaker, concurrency: 2 });
    expect([await after(340_000, ...['a', 'b', 'c'].map(outcome)), warnings]).toEqual([[200, 200, 200], []]);
  });

  it('give up after that patience, which later refreshes do not get again', async () => {
    const { outcome } = setUp(dropped, { breaker: new Breaker({ patience: 600_000 }), concurrency: 1 });
    expect(await after(660_000, ...['a', 'b', 'c'].map(outcome))).toEqual(Array(3).fill('fetch failed'));
  });

  it('have no patience once no request waits for the token', async () => {
    const { status, queue, tokenCalls } = setUp(dropped, { breaker: new Breaker({ patience: 600_000 }) });
    const caller = new AbortController();
    await after(100, status('a', { signal: caller.signal }));
    caller.abort();
    await after(10_000);
    expect([tokenCalls().length, queue.isSuspended, queue.waiting]).toEqual([4, false, 0]);
  });

  it('wait as long as a 503 asks', async () => {
    const { outcome, tokenCalls } = setUp((nth) =>
      nth === 1 ? reply(503, { 'Retry-After': '30' }) : undefined,
    );
    expect([await after(31_000, outcome('a')), tokenCalls()]).toEqual([[200], ['token@10', 'token@30010']]);
  });

  it.each([
    ['asks for more than maxDelay', () => reply(503, { 'Retry-After': '3600' })],
    ['says not to retry', () => reply(503, { 'x-should-retry': 'false' })],
    ['comes after a redirect', () => Object.defineProperty(reply(503), 'redirected', { value: true })],
  ])('are not sent again after a 503 that %s', async (_, answer) => {
    const { outcome, tokenCalls } = setUp(answer);
    expect([await after(10_000, outcome('a')), tokenCalls()]).toEqual([['HTTP 503'], ['token@10']]);
  });

  it('wait while the queue is suspended, as when the page is offline', async () => {
    const { outcome, queue, tokenCalls } = setUp((nth) => (nth === 1 ? dropped() : undefined));
    const saved = outcome('a');
    await after(100);
    queue.suspend();
    await after(60_000);
    queue.resume();
    expect([await after(100, saved), tokenCalls()]).toEqual([[200], ['token@10', 'token@60100']]);
  });

  it('stop at cancelAll(), and leave no timer', async () => {
    const { outcome, queue, tokenCalls } = setUp(dropped);
    await after(100, outcome('a'));
    queue.cancelAll();
    await after(0);
    expect([vi.getTimerCount(), queue.isSuspended, tokenCalls()]).toEqual([0, false, ['token@10']]);
  });
});

it('a refresh that gives a response with an error status has failed', async () => {
  const refresh = (fetch: Fetch) => fetch(`${URL}token`, post);
  const api = fakeApi(() => later(10, reply(401)), { refresh }, { concurrency: 4 });
  const errors = await after(10_000, ...api.many(100).map(errorOf));
  expect(new Set(errors.map(String))).toEqual(new Set([expect.stringContaining('refresh() got HTTP 401')]));
  expect(api.log.filter((entry) => entry.startsWith('token'))).toHaveLength(3);
});
