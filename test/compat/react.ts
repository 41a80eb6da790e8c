// Builds the manual's React application against the packed package, and uses it in Chromium. SCREENSHOTS names a folder for pictures.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { chromium, type Page } from 'playwright';
import { launchOptions } from '../browser/chromium.js';
import { bin, install, newProject, pack, root, run, step } from '../support/projects.js';

/** What the page notes of its own loads. A browser has six connections to a host, so the server could not see more. */
declare const loads: { started: number[]; running: number; most: number };

const project = newProject('react-app');
cpSync(join(root, 'docs/examples/react-app'), project, {
  recursive: true,
  filter: (path) => !/node_modules$/.test(path),
});
install(project, pack());
run(project, 'npm', 'run', 'build');

const click = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();

async function shoot(page: Page, name: string) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

/** Keeps the requests for `url` from the server, until the returned function is called. */
async function hold(page: Page, url: string): Promise<() => void> {
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  // A request may have been cancelled meanwhile.
  await page.route(url, (route) => released.then(() => route.continue()).catch(() => {}));
  return release;
}

const NOTE_LOADS = `{
  const loads = (window.loads = { started: [], running: 0, most: 0 });
  const send = fetch;
  window.fetch = (url, init) => {
    if (!url.startsWith('/api/photos/')) return send(url, init);
    loads.started.push(Number(url.split('/').at(-1)));
    loads.most = Math.max(loads.most, ++loads.running);
    return send(url, init).finally(() => loads.running--);
  };
}`;

/** The ids of the photos in the grid that are in sight, once none of those waits or loads. */
async function visibleOnceShown(page: Page): Promise<number[]> {
  const ids = await page.waitForFunction(() => {
    const cells = [...document.querySelectorAll<HTMLElement>('.grid .photo')];
    const visible = cells.filter((cell) => {
      const { top, bottom } = cell.getBoundingClientRect();
      return bottom > 0 && top < innerHeight;
    });
    const areShown = visible.every(({ dataset }) => /succeeded|failed/.test(dataset.state!));
    return visible.length > 0 && areShown && visible.map((cell) => cells.indexOf(cell) + 1);
  });
  return (await ids.jsonValue()) as number[];
}

async function gallery(page: Page) {
  await page.locator('.grid [data-state=succeeded]').nth(8).waitFor();
  await shoot(page, 'gallery-loading');
  await visibleOnceShown(page);
  await page
    .getByRole('button', { name: 'Open photo 14', exact: true })
    .getByText('Could not load')
    .waitFor();

  const release = await hold(page, '**/api/photos/*');
  // Each screen is in sight for long enough to ask for its photos.
  const startedBefore = await page.evaluate(async () => {
    for (let screen = 0; screen < 20; screen++) {
      scrollBy(0, 800);
      for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    }
    await new Promise((resolve) => setTimeout(resolve, 50));
    return loads.started.length;
  });
  await page
    .getByRole('status')
    .getByText(/, \d{3} waiting/)
    .waitFor();
  release();
  const visible = await visibleOnceShown(page);
  await shoot(page, 'gallery');
  const { started, most } = await page.evaluate(() => loads);
  const later = started.slice(startedBefore);
  const lastVisible = later.findLastIndex((id) => visible.includes(id));
  assert.deepEqual(
    later.slice(0, lastVisible).filter((id) => !visible.includes(id)),
    [],
    'The visible photos go first.',
  );
  assert.equal(most, 6);
  // The first photo is in two cells, and StrictMode mounts each twice.
  assert.equal(new Set(started).size, started.length, 'No photo is loaded twice.');

  await click(page, 'Uploads');
  await page.waitForFunction(() => loads.running === 0);
  await page.evaluate(() => (loads.started = []));
  await click(page, 'Gallery');
  await visibleOnceShown(page);
  assert.deepEqual(await page.evaluate(() => loads.started), [14], 'The other photos come from the cache.');
}

async function uploads(page: Page) {
  const file = (name: string, megabytes: number) => ({
    name,
    mimeType: 'application/octet-stream',
    buffer: Buffer.alloc(megabytes * 1e6),
  });
  const row = (name: string) => page.getByRole('listitem').filter({ hasText: name });
  const see = (name: string, text: string) => row(name).getByText(text, { exact: true }).waitFor();
  const sent: string[] = [];
  page.on('request', (request) => request.method() === 'PUT' && sent.push(request.url().split('/').at(-1)!));

  await click(page, 'Uploads');
  await click(page, 'Pause');
  const files = [file('empty.txt', 0), file('setup.exe', 1), file('summit.mov', 30), file('draft.pdf', 1)];
  await page.getByLabel('Add files').setInputFiles(files);
  await row('draft.pdf').getByRole('button', { name: 'Cancel' }).click();
  await see('draft.pdf', 'Cancelled');
  await see('summit.mov', 'Waiting');
  await page.locator('.total').getByText('25%').waitFor();
  assert.deepEqual(sent, []);

  // The page notes each text itself, since a look from outside could miss one.
  const texts = await page.evaluateHandle(() => {
    const seen: string[] = [];
    const options = { subtree: true, characterData: true, childList: true };
    new MutationObserver(() => seen.push(document.body.textContent)).observe(document.body, options);
    return seen;
  });
  const hasShown = (text: RegExp) =>
    page.waitForFunction(([seen, text]) => text.test(seen.join()), [texts, text] as const);
  await click(page, 'Resume');
  await see('empty.txt', 'Done');
  await see('setup.exe', 'The server has answered 415.');
  await hasShown(/summit\.mov[1-9]\d%/);
  await hasShown(/Add files (7[6-9]|[89]\d)%/);
  await shoot(page, 'uploads');
  await see('summit.mov', 'Done');
  await page.locator('.total').getByText('100%').waitFor();

  await page.context().setOffline(true);
  await page.getByText('Offline.').waitFor();
  await row('draft.pdf').getByRole('button', { name: 'Retry' }).click();
  await see('draft.pdf', 'Waiting');
  await page
    .locator('.total')
    .getByText(/^\s*0%/)
    .waitFor();
  await shoot(page, 'offline');
  await page.context().setOffline(false);
  await see('draft.pdf', 'Done');

  await page.route('**/api/files/flaky.png', (route) => route.abort(), { times: 1 });
  await page.getByLabel('Add files').setInputFiles(file('flaky.png', 1));
  await hasShown(/flaky\.pngWaiting to try again/);
  await see('flaky.png', 'Done');
  assert.deepEqual(sent, ['empty.txt', 'setup.exe', 'summit.mov', 'draft.pdf', 'flaky.png', 'flaky.png']);
}

async function autosave(page: Page) {
  const saves: unknown[] = [];
  page.on('request', (request) => request.method() === 'PUT' && saves.push(request.postData()));
  const note = page.getByRole('textbox', { name: 'Note' });
  await click(page, 'Note');
  await page.getByText('Saved').waitFor();

  // The first save is held, so the last edit is still waiting when its component unmounts.
  const release = await hold(page, '**/api/note');
  await note.fill('Pack');
  await note.pressSequentially(' the tent');
  await click(page, 'Uploads');
  release();
  await click(page, 'Note');
  await page.getByText('Saved').waitFor();
  await shoot(page, 'note');
  assert.equal(await note.inputValue(), 'Pack the tent');
  assert.deepEqual(saves, ['Pack', 'Pack the tent']);
}

const browser = await chromium.launch(launchOptions);
try {
  // StrictMode mounts each component twice only in development.
  for (const command of ['dev', 'preview']) {
    const vite = spawn(process.execPath, [bin('vite', project), command, '--port=0'], {
      cwd: project,
      env: { ...process.env, NO_COLOR: '1' },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    try {
      const url = await new Promise<string>((resolve, reject) => {
        vite.on('exit', () => reject(new Error('Vite has ended.')));
        createInterface(vite.stdout).on('line', (line) => {
          const [found] = /http:\/\/127\S+/.exec(line) ?? [];
          if (found) resolve(found);
        });
      });
      for (const job of [gallery, uploads, autosave]) {
        await step(`React, under vite ${command}: ${job.name}`, async () => {
          const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
          const errors: string[] = [];
          page.setDefaultTimeout(120_000);
          page.on('pageerror', (error) => errors.push(String(error)));
          page.on('console', (message) => {
            const isFault =
              /error|warning/.test(message.type()) && !/^Failed to load resource/.test(message.text());
            if (isFault) errors.push(message.text());
          });
          await page.addInitScript(NOTE_LOADS);
          await page.goto(url);
          await job(page);
          await page.close();
          assert.deepEqual(errors, []);
        });
      }
    } finally {
      vite.kill();
      await once(vite, 'close');
    }
  }
} finally {
  await browser.close();
}
