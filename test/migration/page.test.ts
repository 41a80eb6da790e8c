import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { rowsByHeading } from './page.js';

it('has a test file for each table of the page', () => {
  const headings = [...rowsByHeading].filter(([, rows]) => rows.length > 0).map(([heading]) => heading);
  const hasFile = (heading: string) =>
    existsSync(new URL(`${heading.toLowerCase()}.test.ts`, import.meta.url));
  expect(headings).toContain('RxJS');
  expect(headings.filter((heading) => !hasFile(heading))).toEqual([]);
});
