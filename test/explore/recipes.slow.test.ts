// Each recipe of the manual, searched for a timing that breaks what the page promises.
import assert from 'node:assert/strict';
import { lastValueFrom, toArray } from 'rxjs';
import { expect, it } from 'vitest';
import {
  ConcurrentQueue,
  DispatchGroup,
  mainQueue,
  Quota,
  SerialQueue,
  type Queue,
  type QuotaOptions,
} from 'rx-dispatch';
import { explore, type ExploreHelpers } from 'rx-dispatch/explore';
import { queuedFetch } from 'rx-dispatch/http';
import { Gauge } from '../../docs/examples/support/gauge.js';
import { hasStatus, HttpError, okOrThrow } from '../../docs/examples/support/http.js';
import { blocksBeginningWith, codeBlocks } from '../support/manual.js';
import { compile, type Snippet } from './snippets.js';
import { request } from './support.js';

type Init = { signal: AbortSignal; headers: Record<string, string> };
type Done = (error: null, result: unknown) => void;

const searched: string[] = [];

/** Searches the manual's excerpts of the program `file`. */
function search(file: string, scenario: (begin: Snippet, helpers: ExploreHelpers) => Promise<void>) {
  const firstLine = `// docs/examples/${file}`;
  searched.push(firstLine);
  it(file, async () => {
    const begin = compile(blocksBeginningWith(firstLine).join('\n'));
    expect(await explore((helpers) => scenario(begin, helpers), { seed: 1 })).toEqual({ runs: 1000 });
  });
}

async function counted<T>(gauges: Gauge[], work: Promise<T>): Promise<T> {
  for (const gauge of gauges) gauge.up();
  return work.finally(() => gauges.forEach((gauge) => gauge.down()));
}

const server = { url: 'http://api.test' };

search('downloads.ts', async (begin, helpers) => {
  const open = new Gauge();
  const lines: string[] = [];
  let saved = 0;
  const { downloadAll, downloads } = await begin({
    console: { log: (line: string) => lines.push(line) },
    getText: (url: string, { signal }: Init) =>
      counted([open], request(helpers, url, signal)).then(() => saved++),
  });
  const group = downloadAll(['a', 'b', 'c', 'd', 'e']);
  if (helpers.choose('cancels', [false, true])) await helpers.delay('cancel').then(() => group.cancel());
  await Promise.all([group.wait(), downloads.whenIdle()]);
  await mainQueue.whenIdle();
  assert.ok(open.peak <= 3);
  assert.equal(lines.filter((line) => line.startsWith('finished')).length, 1);
  assert.match(lines.at(-1)!, new RegExp(`^finished: ${saved} of 5 saved`));
});

search('quota.ts', async (begin, { delay }) => {
  const arrivals: number[] = [];
  const send = async () => {
    await delay('request', { max: 20_000 });
    arrivals.push(Date.now());
    await delay('response', { max: 20_000 });
    return new Response(null);
  };
  await begin({
    MINUTE: 60_000,
    server,
    okOrThrow,
    // Six calls at two a minute stand for the thousand.
    Array: { from: (_: unknown, make: () => unknown) => Array.from({ length: 6 }, make) },
    Quota: class extends Quota {
      constructor(options: QuotaOptions) {
        super({ ...options, limit: 2 });
      }
    },
    queuedFetch: (queue: Queue) => queuedFetch(queue, { fetch: send }),
  });
  assert.equal(arrivals.length, 6);
  for (const [index, time] of arrivals.slice(2).entries()) assert.ok(time - arrivals[index]! >= 60_000);
});

search('token-refresh.ts', async (begin, { delay, choose }) => {
  const refusesRefresh = choose('refresh is refused', [false, true]);
  let refreshes = 0;
  const refreshing = new Gauge();
  async function getText(url: string, { headers }: Init) {
    const path = url.slice(server.url.length);
    if (path === '/refresh') refreshes++;
    await counted(path === '/refresh' ? [refreshing] : [], delay(path));
    const isWelcome = path === '/refresh' ? !refusesRefresh : headers.Authorization === 'Bearer fresh';
    if (!isWelcome) throw new HttpError(new Response(null, { status: path === '/refresh' ? 403 : 401 }));
    return 'fresh';
  }
  const { send } = await begin({
    server,
    getText,
    hasStatus,
    requests: new ConcurrentQueue(),
    token: 'expired',
  });
  const results = await Promise.allSettled(['/a', '/b', '/c'].map((path) => lastValueFrom(send(path))));
  const outcomes = results.map((result) => (result.status === 'rejected' ? result.reason.status : 200));
  assert.deepEqual(outcomes, Array(3).fill(refusesRefresh ? 403 : 200));
  assert.equal(refreshing.peak, 1);
  assert.ok(refreshes <= (refusesRefresh ? 3 : 1));
});

search('crawl.ts', async (begin, helpers) => {
  const [a, b] = [new Gauge(), new Gauge()];
  const { crawl } = await begin({
    load: (url: URL, signal: AbortSignal) =>
      counted([url.host === 'a.test' ? a : b], request(helpers, url.host, signal)),
  });
  const urls = [...'aaaaabab'].map((host, page) => new URL(`http://${host}.test/${page}`));
  assert.equal(((await lastValueFrom(crawl(urls).pipe(toArray()))) as unknown[]).length, 8);
  assert.deepEqual([a.peak, b.peak], [4, 2]);
});

search('load-once.ts', async (begin, helpers) => {
  const wanted = new Gauge();
  const { loadImage } = await begin({
    getText(url: string, { signal }: Init) {
      wanted.up();
      signal.addEventListener('abort', () => wanted.down());
      return request(helpers, url, signal, { mayFail: false }).finally(() => signal.aborted || wanted.down());
    },
  });
  const scroll = new AbortController();
  const [, header, footer] = await Promise.allSettled([
    helpers.delay('thumbnail').then(() => loadImage('logo', scroll.signal)),
    ...['header', 'footer'].map((view) => helpers.delay(view).then(() => loadImage('logo'))),
    helpers.delay('scroll').then(() => scroll.abort()),
  ]);
  assert.deepEqual([header, footer], Array(2).fill({ status: 'fulfilled', value: 'logo' }));
  assert.equal(wanted.peak, 1);
});

search('search.ts', async (begin, helpers) => {
  const open = new Gauge();
  const { typed$, results$, searches } = await begin({
    search: (term: string, signal: AbortSignal) =>
      counted([open], request(helpers, term, signal, { mayFail: false })),
  });
  let [typed, shown] = ['', ''];
  const view = results$.subscribe((hits: string) => assert.equal((shown = hits), typed));
  for (const term of ['r', 'rx', 'rxj']) await helpers.delay('key').then(() => typed$.next((typed = term)));
  await searches.whenIdle();
  view.unsubscribe();
  assert.deepEqual([shown, open.peak], ['rxj', 1]);
});

search('cache.ts', async (begin, { delay }) => {
  const { read, reload, Account } = await begin({
    console: { log: (line: string) => assert.doesNotMatch(line, /undefined/) },
    sleep: (_: number, value: unknown) => delay('sleep').then(() => value),
  });
  const account = new Account();
  await Promise.all([
    ...[() => read('first'), reload, () => read('second')].map((work) => delay('click').then(work)),
    delay('interest').then(() => account.payInterest()),
    delay('deposit').then(() => account.deposit(50)),
  ]);
  assert.ok([155, 157.5].includes(await account.deposit(0)));
});

search('callbacks.ts', async (begin, { delay }) => {
  const calls: string[] = [];
  const later = (name: string, resultFor: (path: string) => unknown) => (path: string, done: Done) => {
    calls.push(`${name} ${path}`);
    void delay(name).then(() => done(null, resultFor(path)));
  };
  const { titles$ } = await begin({
    isFile: later('look at', (path) => path.endsWith('.ts')),
    read: later('read', (path) => `// ${path}, and more`),
  });
  assert.deepEqual(await lastValueFrom(titles$.pipe(toArray())), ['cache.ts', 'pace.ts']);
  assert.deepEqual(calls, [
    'look at cache.ts',
    'read cache.ts',
    'look at support',
    'look at pace.ts',
    'read pace.ts',
  ]);
});

search('pipeline.ts', async (begin, helpers) => {
  const [everything, totals] = [new DispatchGroup(), new Map()];
  const { importReport } = await begin({
    ...{ everything, totals, server, sum: Number },
    network: new ConcurrentQueue({ concurrency: 3 }),
    parser: new SerialQueue(),
    database: new SerialQueue(),
    getText: (url: string, { signal }: Init) =>
      request(helpers, url, signal).then(() => (url.endsWith('sales') ? '60' : '5')),
  });
  const reports = ['march', 'april'].map((name) => ({ name, ...importReport(name) }));
  await everything.wait();
  for (const { name, sales, refunds } of reports) {
    const hasFailed = [sales, refunds].some(({ state }) => state === 'failed');
    assert.equal(totals.get(name), hasFailed ? undefined : 55);
  }
});

search('pace.ts', async (begin, { delay }) => {
  const lines: string[] = [];
  const { saveSoon, saves } = await begin({
    PACE: 2000,
    console: { log: (line: string) => lines.push(line) },
  });
  assert.deepEqual(lines.splice(0), ['a at 0 ms', 'b at 2000 ms', 'c at 4000 ms']);
  for (const draft of ['1', '2', '3']) await delay('key').then(() => saveSoon(draft));
  await saves.whenIdle();
  assert.match(lines.join(), /^(saved "1",)?(saved "2",)?saved "3"$/);
});

search('library.ts', async (begin, { delay }) => {
  const { Journal } = await begin({ sleep: (_: number, entry: string) => delay(entry).then(() => entry) });
  const host = new ConcurrentQueue({ concurrency: 2 });
  const journal = new Journal(host);
  await Promise.all([
    ...['a', 'b', 'c'].map((entry) => journal.append(entry, 0)),
    delay('barrier').then(() => host.run(() => delay('backup'), { barrier: true })),
    delay('suspend')
      .then(() => (host.suspend(), delay('resume')))
      .then(() => host.resume()),
  ]);
  assert.deepEqual(journal.entries, ['a', 'b', 'c']);
});

it('searches each recipe that has code', () => {
  const recipes = codeBlocks.filter(({ page }) => page === 'recipes.md');
  expect(new Set(recipes.map(({ code }) => code.split('\n')[0]))).toEqual(new Set(searched));
});

it('queuedFetch answers every request and refreshes once, whatever the order of 401s, 429s and aborts', async () => {
  const scenario = async ({ delay, choose }: ExploreHelpers) => {
    let [token, refreshes, refusals] = ['expired', 0, 0];
    async function send(input: RequestInfo | URL) {
      const { url, headers } = input instanceof Request ? input : new Request(input);
      const path = new URL(url).pathname;
      await delay(path, { max: 5000 });
      if (path === '/token') return new Response(`fresh ${++refreshes}`);
      if (headers.get('Authorization') === 'expired') return new Response(null, { status: 401 });
      if (refusals < 2 && choose('429', [false, true]) && ++refusals)
        return new Response(null, { status: 429, headers: { 'Retry-After': '1' } });
      return new Response(path);
    }
    const apiFetch = queuedFetch(new ConcurrentQueue({ concurrency: 2 }), {
      origins: () => true,
      fetch: send,
      authorize: (request) => request.headers.set('Authorization', token),
      refresh: async (fetch) => void (token = await (await fetch(`${server.url}/token`)).text()),
    });
    const get = async (path: string, init?: RequestInit) => (await apiFetch(server.url + path, init)).text();
    const user = new AbortController();
    const [, a, b] = await Promise.all([
      get('/left', user).catch((error) => assert.equal(error.name, 'AbortError')),
      get('/a'),
      delay('click').then(() => get('/b')),
      delay('abort').then(() => user.abort()),
    ]);
    assert.deepEqual([a, b, refreshes], ['/a', '/b', 1]);
  };
  expect(await explore(scenario, { seed: 1 })).toEqual({ runs: 1000 });
});
