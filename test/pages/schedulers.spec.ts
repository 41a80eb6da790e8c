import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { chromium, type Browser } from 'playwright';
import type * as Rx from 'rxjs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type * as Queues from 'rx-dispatch';
import type * as Operators from 'rx-dispatch/operators';
import { serve } from '../../docs/examples/support/serve.js';
import { launchOptions } from '../browser/chromium.js';
import { bundleForPage } from './bundle.js';

/** What each page has loaded. */
declare const app: typeof Queues &
  typeof Operators &
  Pick<typeof Rx, 'lastValueFrom' | 'observeOn' | 'range' | 'tap'>;
declare function spin(ms: number): void;
declare const scheduler: { yield(): Promise<void> };

let browser: Browser;
let script: string;

beforeAll(async () => {
  script = await bundleForPage(`import * as queues from 'rx-dispatch';
    import * as operators from 'rx-dispatch/operators';
    import { lastValueFrom, observeOn, range, tap } from 'rxjs';
    window.app = { ...queues, ...operators, lastValueFrom, observeOn, range, tap };
    window.spin = (ms) => { for (const end = performance.now() + ms; performance.now() < end; ); };`);
  browser = await chromium.launch(launchOptions);
});
afterAll(() => browser.close());

async function open() {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.setContent('<input autofocus>');
  await page.addScriptTag({ content: script, type: 'module' });
  await page.waitForFunction('window.app');
  return page;
}

describe.each([
  ['observeOn', 'mainQueue'],
  ['receiveOn', 'mainQueue'],
  ['receiveOn', 'frameQueue'],
] as const)('during a long render through %s(%s)', (operator, queue) => {
  it("a keystroke's task on an unrelated queue starts within two slices", async () => {
    const page = await open();
    const rowsBeforeStart = page.evaluate(
      async ([operator, queue]) => {
        let rows = 0;
        const search = new app.SerialQueue();
        const render = app
          .range(0, 20_000)
          .pipe(app[operator](app[queue]))
          .subscribe(() => (rows++, spin(1)));
        document.title = 'rendering';
        await new Promise((resolve) => addEventListener('keydown', resolve));
        const atKey = rows;
        const atStart = await search.run(() => rows);
        render.unsubscribe();
        return atStart - atKey;
      },
      [operator, queue] as const,
    );
    await expect.poll(() => page.title(), { timeout: 30_000 }).toBe('rendering');
    await page.keyboard.press('a');
    expect(await rowsBeforeStart).toBeLessThanOrEqual(2 * (queue === 'frameQueue' ? 9 : 6));
  });
});

describe("beside the page's own loop of scheduler.yield()", () => {
  it('a task on an idle queue starts at once, again and again', async () => {
    const page = await open();
    const waits = await page.evaluate(async () => {
      const queue = new app.SerialQueue();
      const waits: Promise<number>[] = [];
      let chunk = 0;
      for (; chunk < 60; chunk++) {
        spin(5);
        const since = chunk;
        // Together these tasks are far longer than a slice.
        waits.push(queue.run(async () => (spin(1), chunk - since)));
        await scheduler.yield();
      }
      return Promise.all(waits);
    });
    expect(Math.max(...waits)).toBe(0);
  });

  it('a backlog goes on', async () => {
    const page = await open();
    const left = await page.evaluate(async () => {
      for (let count = 0; count < 30; count++) app.mainQueue.dispatch(() => spin(1));
      for (let chunk = 0; chunk < 2000 && app.mainQueue.waiting > 0; chunk++) {
        spin(5);
        await scheduler.yield();
      }
      return app.mainQueue.waiting;
    });
    expect(left).toBe(0);
  });
});

describe('idleQueue', () => {
  const besidePagesWork = async (pause: 'yield' | 'message', chunks: number) =>
    (await open()).evaluate(
      async ([pause, chunks]) => {
        const { port1, port2 } = new MessageChannel();
        const message = () => new Promise((resolve) => ((port1.onmessage = resolve), port2.postMessage(0)));
        let started = 0;
        const tasks = Array.from({ length: 200 }, () => app.idleQueue.run(() => (started++, spin(2))));
        const begin = performance.now();
        for (let chunk = 0; chunk < chunks; chunk++) {
          spin(5);
          await (pause === 'yield' ? scheduler.yield() : message());
        }
        const during = { started, seconds: (performance.now() - begin) / 1000 };
        await Promise.all(tasks);
        return during;
      },
      [pause, chunks] as const,
    );

  it.each(['yield', 'message'] as const)(
    "waits for the page's own work, which pauses by %s",
    async (pause) => {
      const { started, seconds } = await besidePagesWork(pause, 100);
      expect(started).toBeLessThanOrEqual(seconds / 0.9);
    },
  );

  it('starts about one task a second on a page that is never idle', async () => {
    const { started, seconds } = await besidePagesWork('yield', 600);
    expect(started).toBeGreaterThanOrEqual(2);
    expect(started).toBeLessThanOrEqual(seconds / 0.9);
  });
});

describe('frameQueue', () => {
  it('starts tasks inside a frame, one step of a loop in each', async () => {
    const page = await open();
    const steps = await page.evaluate(async () => {
      const steps: (number | undefined)[] = [];
      let frame: number | undefined;
      const mark = (timestamp: number) => {
        frame = timestamp;
        // A resize observer hears at the end of each frame's callbacks, before the paint.
        document.body.style.width = `${timestamp % 500}px`;
        requestAnimationFrame(mark);
      };
      new ResizeObserver(() => (frame = undefined)).observe(document.body);
      await new Promise((resolve) => (requestAnimationFrame(mark), requestAnimationFrame(resolve)));
      while (steps.length < 20) steps.push(await app.frameQueue.run(() => frame));
      return steps;
    });
    // On a machine that stalls, a timer may stand in for a frame.
    const inFrames = steps.filter((frame) => frame !== undefined);
    expect(inFrames.length).toBeGreaterThanOrEqual(15);
    expect(new Set(inFrames).size).toBe(inFrames.length);
  });

  it('goes on in a hidden tab, and is not held to its one timer a second', async () => {
    async function inTab() {
      await new Promise((resolve) => (addEventListener('visibilitychange', resolve), void fetch('/shown')));
      let frames = 0;
      requestAnimationFrame(function count() {
        frames++;
        requestAnimationFrame(count);
      });
      // A second of work: 125 halves of a frame, which would take two minutes of timers.
      const rows = app.range(1, 2000).pipe(
        app.receiveOn(app.frameQueue),
        app.tap(() => spin(0.5)),
      );
      const last = await app.lastValueFrom(rows);
      const later = await app.frameQueue.run(() => 'ran');
      const body = JSON.stringify({ last, later, isHidden: document.hidden, hadFrames: frames > 2 });
      await fetch('/result', { method: 'POST', body });
    }
    expect(await inHiddenTab(inTab)).toEqual({ last: 2000, later: 'ran', isHidden: true, hadFrames: false });
  });
});

/** Runs `main` in a tab that is hidden once it has fetched `/shown`. Not through Playwright, which keeps every page visible. */
async function inHiddenTab(main: () => Promise<void>): Promise<unknown> {
  let report!: (result: unknown) => void;
  const result = new Promise((resolve) => (report = resolve));
  const server = await serve(async (request, response) => {
    if (request.url === '/shown') await fetch(`http://${await devTools}/json/new`, { method: 'PUT' });
    if (request.url === '/result') report(await json(request));
    const isScript = request.url === '/app.js';
    response
      .setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html')
      .end(isScript ? `${script}\n;(${String(main)})()` : '<script type="module" src="/app.js"></script>');
  });
  const profile = await mkdtemp(join(tmpdir(), 'rx-dispatch-tab-'));
  const child = spawn(
    launchOptions.executablePath,
    [
      ...launchOptions.args,
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      ...['--headless', '--remote-debugging-port=0', `--user-data-dir=${profile}`, server.url],
    ],
    { stdio: ['ignore', 'ignore', 'pipe'] },
  );
  const devTools = new Promise<string>((resolve) =>
    createInterface(child.stderr).on('line', (line) => {
      const host = /DevTools listening on ws:\/\/([^/]+)/.exec(line)?.[1];
      if (host) resolve(host);
    }),
  );
  onTestFinished(async () => {
    child.kill();
    await Promise.all([once(child, 'exit'), server.close()]);
    await rm(profile, { recursive: true, force: true, maxRetries: 10 });
  });
  return result;
}
