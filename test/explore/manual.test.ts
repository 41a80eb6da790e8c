import { expect, it } from 'vitest';
import type { Scenario } from 'rx-dispatch/explore';
import { marbles } from 'rx-dispatch/testing';
import { codeBlocks } from '../support/manual.js';
import { compile } from './snippets.js';
import { failureOf } from './support.js';

/** Each snippet that searches, and that the manual follows with its output. */
const searches = codeBlocks.flatMap(({ page, code }, index) => {
  const next = codeBlocks[index + 1];
  const isShown = code.includes('explore(') && next?.page === page && next.language === 'text';
  return isShown ? [{ page, code, story: next.code }] : [];
});

it('finds searches in the manual', () => expect(searches).not.toEqual([]));

it.each(searches)('$page shows the story that its snippet gives (%#)', async ({ code, story }) => {
  const tests: (() => unknown)[] = [];
  const stories: string[] = [];
  await compile(code)({
    expect,
    marbles,
    it: (_: string, test: () => unknown) => tests.push(test),
    explore: async (scenario: Scenario) => stories.push((await failureOf(scenario)).message),
  });
  for (const test of tests) await test();
  expect(stories).toEqual([story]);
});
