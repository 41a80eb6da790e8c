/// <reference types="vite/client" />
import { beforeAll, describe, expect, it } from 'vitest';
import { page } from 'vitest/browser';
import html from '../../docs/playground/index.html?raw';
import '../../docs/playground/style.css';

const textOf = (id: string) => document.getElementById(id)?.textContent;
const description = () => expect.poll(() => textOf('description'), { timeout: 25_000, interval: 20 });
const timeline = () => expect.poll(() => textOf('timeline'), { timeout: 25_000 });
const click = (name: string) => page.getByRole('button', { name }).click();
const pick = (name: string) => page.getByRole('combobox', { name: 'Scenario' }).selectOptions(name);

beforeAll(async () => {
  document.body.append(...new DOMParser().parseFromString(html, 'text/html').body.children);
  await import('../../docs/playground/main.js');
});

describe('the playground', () => {
  it("shows the first scenario's code, with the page's settings in it, and its tasks' events", async () => {
    expect(textOf('code')).toContain('new ConcurrentQueue({ concurrency: 3 })');
    expect(textOf('code')).toContain('every(200, (count) => api.dispatch(server.answer');
    await expect.poll(() => textOf('task-events')).toContain('started: "');
  });

  it('draws a lane for each slot, and follows the concurrency', async () => {
    await timeline().toContain('slot 3');
    expect(textOf('timeline')).not.toContain('slot 4');
    await page.getByRole('slider').fill('5');
    await click('Add 5 tasks');
    await timeline().toContain('slot 5');
    expect(textOf('code')).toContain('concurrency: 5');
  });

  it('suspends and resumes, and runs a barrier', async () => {
    await click('Restart');
    await click('Suspend');
    await click('Add a barrier');
    await description().toMatch(/0 of \d running.*"api" to be resumed/s);
    await click('Resume');
    await timeline().toContain('barrier (barrier) on "api"');
    expect(textOf('timeline')).toContain('"api" suspended');
  });

  it('recovers from an expired token', async () => {
    await click('Restart');
    await click('Expire the token');
    await timeline().toMatch(/attempt 2: [^"]*succeeded/);
    expect(textOf('timeline')).toContain('"api" recovering');
  });

  it('applies a rate limit', async () => {
    await page.getByRole('combobox', { name: 'Rate limit' }).selectOptions('1 a second');
    await description().toMatch(/the start quota \(.*\) of "api"/);
    await pick('A quota');
    await description().toMatch(/of 6 running.*the start quota \(.*\) of "api"/s);
  });

  it('makes a dear prompt wait for its tokens, and shows what it really cost', async () => {
    await pick('Prompts that cost tokens');
    await description().toMatch(/next: "long" waits for the "tokens" quota .* opens in \d+ ms/);
    await timeline().toContain('"api" throttled by the "tokens" quota (300 per 1000 ms, burst 1000)');
    await timeline().toContain('succeeded, cost 600 tokens');
  });

  it('lifts what an urgent task is after, past the background tasks', async () => {
    await pick('Priorities');
    await timeline().toContain('report on "api"');
    expect(textOf('timeline')).toContain('data on "api"');
    expect(textOf('code')).toContain('after: [data]');
    await expect
      .poll(() => textOf('task-events'), { timeout: 25_000, interval: 20 })
      .toContain('started: "sync"');
  });

  it('shares and replaces by keys', async () => {
    await pick('Keys');
    await timeline().toMatch(/rxjs on "api"[^"]*succeeded/);
    expect(textOf('timeline')).not.toContain('slot 3');
  });

  it('gives tenants turns by their shares', async () => {
    const starts = (tenant: string) => textOf('timeline')!.split(`${tenant} on "${tenant}"`).length - 1;
    await pick('Tenants with shares');
    await description().toMatch(/waiting, fair.*"pro": .*share 3/s);
    await timeline().toContain('pro on "pro" (share 3)');
    const before = starts('bulk');
    await expect.poll(() => starts('pro'), { timeout: 25_000, interval: 20 }).toBeGreaterThanOrEqual(15);
    // A third of 15, give or take the turns between two pictures. By age, all 40 would have come first.
    expect(starts('bulk') - before).toBeGreaterThanOrEqual(3);
    expect(starts('bulk') - before).toBeLessThanOrEqual(7);
    expect(starts('free')).toBeGreaterThan(0);
  });

  it.each([
    ['The server is overloaded', /waits for the pace \([\d.]+ at a time\) of "api"/],
    ['The server is down', /waits for the breaker of "api", which is open, probes in \d+ ms/],
  ])('says what a task waits for in the scenario "%s"', async (name, sign) => {
    await pick(name);
    await description().toMatch(sign);
  });

  it.each([
    ['The server states its limit', 'throttled: 0 of 8 requests available', 'succeeded, HTTP 200'],
    ['The server is overloaded', 'paced: ', '"api" paced to '],
    ['The server is down', 'breakerOpened: 503', '"api" breaker open'],
  ])('shows the events of the scenario "%s" in the list and in the timeline', async (name, event, bar) => {
    await pick(name);
    await expect.poll(() => textOf('events'), { timeout: 25_000, interval: 20 }).toContain(event);
    await timeline().toContain(bar);
  });

  it.each([
    ['Readers and a writer', 'write (barrier)'],
    ['The token expires', '"api" held'],
    ['Serial queues share a pool', 'c1 on "c"'],
  ])('plays the scenario "%s"', async (name, sign) => {
    await pick(name);
    await timeline().toContain(sign);
  });
});
