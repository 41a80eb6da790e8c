// Each job of docs/angular.md, done in a page as a user would.
import assert from 'node:assert/strict';
import type { Page } from 'playwright';

export interface Visit {
  readonly page: Page;
  readonly backend: 'xhr' | 'fetch';
  /** What the back end has answered since the last look. */
  answered(): Promise<string[]>;
}

const click = (page: Page, name: string) => page.getByRole('button', { name }).click();
const see = (page: Page, text: string | RegExp) => page.getByText(text).waitFor();

/** Does all of `steps` in one turn of the page's event loop, so that no answer can come in between. */
const atOnce = (page: Page, ...steps: (string | [placeholder: string, text: string])[]) =>
  page.evaluate((steps) => {
    for (const step of steps) {
      if (typeof step === 'string') {
        [...document.querySelectorAll('button')].find((button) => button.textContent === step)!.click();
      } else {
        const input = document.querySelector<HTMLInputElement>(`[placeholder="${step[0]}"]`)!;
        input.value = step[1];
        input.dispatchEvent(new Event('input'));
      }
    }
  }, steps);

async function signIn({ page, answered }: Visit) {
  await atOnce(page, ['Password', 'wrong'], 'Sign in');
  await see(page, 'Wrong password');
  await atOnce(page, ['Password', 'secret'], 'Sign in');
  await see(page, 'Signed in');
  assert.deepEqual(await answered(), ['POST /api/sign-in wrong 401', 'POST /api/sign-in secret 200']);
}

async function refreshOnce({ page, answered }: Visit) {
  await page.request.post('/expire-tokens');
  const saves = ['a', 'b'].map((id) =>
    page.waitForResponse((response) => response.url().endsWith(`/notes/${id}`) && response.ok()),
  );
  await atOnce(page, ['Note a', 'x'], ['Note b', 'y']);
  await Promise.all(saves);
  assert.deepEqual((await answered()).sort(), [
    'POST /api/refresh 200',
    ...['a x 204', 'a x 401', 'b y 204', 'b y 401'].map((save) => `PUT /api/notes/${save}`),
  ]);
}

async function upload({ page, backend, answered }: Visit) {
  const file = (name: string, megabytes: number) => ({
    name,
    mimeType: 'application/octet-stream',
    buffer: Buffer.alloc(megabytes * 1e6),
  });
  await click(page, 'Pause');
  await page.locator('[type=file]').setInputFiles([file('big', 12), file('unwanted', 1), file('small', 1)]);
  await see(page, '0 sending, 3 waiting');
  await page.locator('li', { hasText: 'unwanted' }).getByRole('button').click();
  await see(page, '0 sending, 2 waiting');
  // The page notes each text itself, since a look from outside could miss one.
  const texts = await page.evaluateHandle(() => {
    const seen: string[] = [];
    const options = { subtree: true, characterData: true };
    new MutationObserver(() => seen.push(document.body.innerText)).observe(document.body, options);
    return seen;
  });
  await click(page, 'Resume');
  for (const text of ['big: succeeded', 'small: succeeded', 'unwanted: cancelled', '0 sending, 0 waiting'])
    await see(page, text);
  const seen = (await texts.jsonValue()).join();
  assert.match(seen, /2 sending, 0 waiting/);
  assert.equal(/big: \d+%/.test(seen), backend === 'xhr');
  assert.deepEqual((await answered()).sort(), ['PUT /api/files/big 204', 'PUT /api/files/small 204']);
}

async function autosaveAndOrder({ page, answered }: Visit) {
  await atOnce(page, ['Note a', '1']);
  await atOnce(page, ['Note b', '1'], ['Note a', '2'], ['Note a', '3'], 'Order', 'Order');
  await see(page, 'Ordered');
  const log = await answered();
  assert.equal(log.pop(), 'POST /api/orders 204');
  assert.deepEqual(
    log.sort(),
    ['a 1', 'a 3', 'b 1'].map((save) => `PUT /api/notes/${save} 204`),
  );
}

async function signOutTwelveTimes({ page, answered }: Visit) {
  for (let time = 0; time < 12; time++) await atOnce(page, ['Note a', 'dropped'], 'Sign out');
  await atOnce(page, ['Note a', 'kept']);
  await see(page, 'Saved a: kept');
  assert.deepEqual(await answered(), ['PUT /api/notes/a kept 204']);
}

async function waitWhileOffline({ page, answered }: Visit) {
  await page.context().setOffline(true);
  await page.waitForFunction(() => !navigator.onLine);
  // A POST that left now would fail, and not be sent again.
  await atOnce(page, 'Order');
  await page.waitForTimeout(200);
  await page.context().setOffline(false);
  await see(page, 'Ordered');
  assert.deepEqual(await answered(), ['POST /api/orders 204']);
}

/** In this order, on one page. */
export const JOBS = [signIn, refreshOnce, upload, autosaveAndOrder, signOutTwelveTimes, waitWhileOffline];
