import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { useFakeTime } from '../support/fake-time.js';

const page = readFileSync(new URL('../../docs/from-other-libraries.md', import.meta.url), 'utf8');

/** The first two cells of each table row, by the heading that it stands under. */
export const rowsByHeading = new Map(
  page.split(/^#+ /m).map((section) => {
    const [heading, ...lines] = section.split('\n');
    const cells = lines
      .filter((line) => line.startsWith('|'))
      .map((line) => line.split(/\s*\|\s*/).slice(1, 3));
    return [heading!, cells.filter(([there]) => !/^(There|-+)$/.test(there!))];
  }),
);

type Row = (there: string, here: string, test: () => Promise<void>) => void;

/** Runs a test in virtual time for each row under `heading`, and fails if the page has other rows than these. */
export function describeRows(heading: string, define: (row: Row) => void): void {
  describe(heading, () => {
    useFakeTime();
    const tested: string[][] = [];
    define((there, here, test) => {
      tested.push([there, here]);
      it(`${there} is ${here}`, test);
    });
    it('has a test for each row of the page', () => expect(tested).toEqual(rowsByHeading.get(heading)));
  });
}
