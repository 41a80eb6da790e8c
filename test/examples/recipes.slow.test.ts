import { describe, expect, it } from 'vitest';
import { codeBlocks } from '../support/manual.js';
import { runExample } from './run-example.js';

async function linesOf(file: string, ...args: string[]): Promise<string[]> {
  const { code, stdout, stderr } = await runExample(file, args);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

/** Reads lines of the form `name: number`. */
async function figuresOf(file: string): Promise<Record<string, number>> {
  const pairs = (await linesOf(file)).map((line) => line.split(': '));
  return Object.fromEntries(pairs.map(([name, value]) => [name, Number(value)]));
}

describe('recipes', () => {
  // It mostly waits, so the next one runs beside it.
  it.concurrent('quota: no window holds 51, and Retry-After pauses everyone', async () => {
    const figures = await figuresOf('quota.ts');
    expect(figures['results']).toBe(1000);
    expect(figures['requests, with retries']).toBeGreaterThan(1010);
    expect(figures['most in one window']).toBeLessThanOrEqual(50);
    // The one that was refused first, and at most the other that was under way.
    expect([1, 2]).toContain(figures['requests in the second of 429s']);
  });

  it.concurrent('crawl: a limit for each host and one overall, and few URLs in memory', async () => {
    const figures = await figuresOf('crawl.ts');
    expect(figures).toMatchObject({ pages: 11_999, 'dead pages': 1 });
    expect(figures['most connections to one host']).toBeLessThanOrEqual(4);
    expect(figures['most connections in all']).toBeLessThanOrEqual(16);
    expect(figures['most URLs in memory']).toBeLessThanOrEqual(1024 + 16);
  });

  it.concurrent(
    'providers: the breaker spares a provider that is down, and a hedge gets the answer',
    async () => {
      const [first, ...rest] = await linesOf('providers.ts');
      // Five open the breaker, and on a slow machine a probe may come due.
      expect(first).toMatch(/^requests to the first provider: [5-7]$/);
      expect(rest).toEqual(['requests to the second provider: 20', 'hedged: an answer']);
    },
  );

  it.concurrent('sdks: each client gets through a 529 and a 503', async () => {
    const names = ['ai', 'openai', 'anthropic', 'axios', 'stripe'];
    expect(await linesOf('sdks.ts')).toEqual([...names.map((name) => `${name}: done`), 'requests: 15']);
  });

  it('downloads: three at a time, progress, one notice, and a cancel that aborts and drops', async () => {
    const progress = (...counts: number[]) => counts.map((done) => `progress ${done}/6`);
    expect(await linesOf('downloads.ts')).toEqual([
      ...progress(0, 1, 2, 3, 4, 5, 6),
      'finished: 6 of 6 saved, 0 failed',
      ...progress(0),
      'cancel',
      ...progress(1, 2, 3, 4, 5, 6),
      'finished: 0 of 6 saved, 0 failed',
      'server: 3 huge requests came, 0 still open, at most 3 at once',
    ]);
  });

  it('token-refresh: one refresh for five, and a failed one fails five and leaves the queue usable', async () => {
    expect(await linesOf('token-refresh.ts')).toEqual([
      'token expired: 5 of 5 succeeded; 401s: 5; refreshes: 1',
      // A 401 that comes after the refresh has failed is news again, and tries its own.
      expect.stringMatching(/^refresh refused: 0 of 5 succeeded; 401s: 5; refreshes: [1-5]$/),
      'signed in again: 5 of 5 succeeded; 401s: 5; refreshes: 1',
    ]);
  });

  it('load-once: callers share one fetch, which stops only when the last has left', async () => {
    expect(await linesOf('load-once.ts')).toEqual([
      'server: /logo.svg requested',
      'thumbnail: AbortError',
      'header: <svg/>',
      'footer: <svg/>',
      'server: /photo.svg requested',
      'dialog: AbortError',
      'server: /photo.svg aborted',
    ]);
  });

  it('search: each search has let go before the next, and nothing comes after teardown', async () => {
    expect(await linesOf('search.ts')).toEqual([
      'start r',
      'let go of r',
      'start rx',
      'let go of rx',
      'start rxjs',
      'end rxjs',
      'show hits for rxjs',
      'start rxjs queue',
      'close the view',
      'let go of rxjs queue',
    ]);
  });

  it('cache: readers overlap, the writer is alone, and a method calls another', async () => {
    expect(await linesOf('cache.ts')).toEqual([
      'reader 1 begins',
      'reader 2 begins',
      'reader 1 sees 3',
      'reader 2 sees 3',
      'writer begins',
      'writer ends',
      'reader 3 begins',
      'reader 3 sees 4',
      'balance with interest: 105, then with a deposit: 155',
    ]);
  });

  it('callbacks: steps run in order, and one ends its chain', async () => {
    expect(await linesOf('callbacks.ts')).toEqual([
      'look at cache.ts',
      'read cache.ts',
      'title: A cache with readers and a writer',
      'look at support',
      'look at pace.ts',
      'read pace.ts',
      'title: Space out a loop',
    ]);
  });

  it('pipeline: a failure skips its dependents and cancels its own group only', async () => {
    expect(await linesOf('pipeline.ts')).toEqual([
      'march: sales succeeded, refunds succeeded, parse succeeded, store succeeded; stored 55',
      'april: sales failed, refunds cancelled, parse failed, store failed; stored nothing',
      'may: sales succeeded, refunds succeeded, parse succeeded, store succeeded; stored 55',
      'Error: HTTP 404',
      expect.stringMatching(/^DependencyError: .*"store" did not run/),
    ]);
  });

  it('pace: no item is early, and only the last draft is saved', async () => {
    const lines = await linesOf('pace.ts', '150');
    expect(lines.map((line) => line.replace(/ at \d+ ms/, ''))).toEqual(['a', 'b', 'c', 'saved "Hello"']);
    const [, b, c] = lines.map((line) => Number(/\d+/.exec(line)));
    expect(b).toBeGreaterThanOrEqual(150);
    expect(c).toBeGreaterThanOrEqual(300);
  });

  it("library: its own order, its host's limits, and an assertion", async () => {
    expect(await linesOf('library.ts')).toEqual([
      'the host is suspended, and has 2 waiting',
      'writing slow on "journal", under "io"',
      'writing quick on "journal", under "io"',
      'entries: slow, quick',
      expect.stringContaining('expects to run on queue "journal"'),
    ]);
  });

  it('debugging: the manual shows what the program prints', async () => {
    const { code, stdout, stderr } = await runExample('debugging.ts');
    const shown = codeBlocks.map((block) => block.code);
    expect(code).toBe(0);
    for (const printed of [...stdout.trim().split('\n\n'), stderr.trim()]) expect(shown).toContain(printed);
  });
});
