import { expect, it } from 'vitest';
import type { Scenario } from 'rx-dispatch/explore';
import { marbles } from 'rx-dispatch/testing';
import { blocksOf, compile } from './snippets.js';
import { failureOf } from './support.js';

it.each([
  ['explore.md', 'Searching for races'],
  ['explore.md', 'Write a scenario'],
  ['testing.md', 'From one timing to all'],
])('%s shows the story that its snippet under "%s" gives', async (page, title) => {
  const tests: (() => unknown)[] = [];
  const stories: string[] = [];
  await compile(blocksOf(page, 'ts').get(title)!)({
    expect,
    marbles,
    it: (_: string, test: () => unknown) => tests.push(test),
    explore: async (scenario: Scenario) => stories.push((await failureOf(scenario)).message),
  });
  for (const test of tests) await test();
  expect(stories).toEqual([blocksOf(page, 'text').get(title)]);
});
