import { asyncScheduler, defer, tap, type Observable } from 'rxjs';
import type { RunHelpers } from 'rxjs/testing';
import { marbles } from 'rx-dispatch/testing';
import { expect } from 'vitest';

/** One subscription, as it happened. */
interface Row {
  label: string;
  from: number;
  /** A value, or `|`, `#` or `!`. */
  marks: { frame: number; symbol: string }[];
}

type Show = <T>(label: string, source: Observable<T>) => Observable<T>;

/**
 * A marble test that is also a picture in the manual. Each subscription to what it `show`s is a row. The test
 * fails if the picture on disk is not what happened; `npm run docs` draws it again.
 */
export function pictured(name: string, test: (helpers: RunHelpers & { show: Show }) => void) {
  return async () => {
    const groups: Row[][] = [];
    const show: Show = <T>(label: string, source: Observable<T>) => {
      const rows: Row[] = [];
      groups.push(rows);
      return defer(() => {
        const row: Row = { label, from: asyncScheduler.now(), marks: [] };
        const mark = (symbol: unknown) =>
          row.marks.push({ frame: asyncScheduler.now(), symbol: String(symbol) });
        rows.push(row);
        return source.pipe(
          tap<T>({
            next: mark,
            complete: () => mark('|'),
            error: () => mark('#'),
            unsubscribe: () => mark('!'),
          }),
        );
      });
    };
    marbles((helpers) => test({ ...helpers, show }))();
    // A browser has no files to compare with.
    if (typeof window === 'undefined')
      await expect(draw(groups.flat())).toMatchFileSnapshot(`../docs/pictures/${name}.svg`);
  };
}

const [LEFT, FRAME, ROW] = [130, 38, 36];
const COLOURS = ['#bfdbfe', '#bbf7d0', '#fde68a', '#fbcfe8', '#ddd6fe'];
const ENDS = ['|', '#', '!'];

function draw(rows: Row[]) {
  const frames = Math.max(...rows.flatMap(({ marks }) => marks.map(({ frame }) => frame))) + 2;
  const [width, height] = [LEFT + frames * FRAME, (rows.length + 1) * ROW];
  const ticks = Array.from({ length: frames - 1 }, (_, frame) => {
    const x = LEFT + frame * FRAME;
    return `<path d="M${x} 24V${height - 6}" stroke="#eef0f3"/><text x="${x}" y="16" font-size="10" fill="#6b7280">${frame}</text>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" text-anchor="middle">`,
    `<rect width="${width}" height="${height}" rx="6" fill="#fff"/>`,
    ...ticks,
    ...rows.flatMap((row, index) => drawRow(row, (index + 1) * ROW + 10, frames - 1)),
    '</svg>\n',
  ].join('\n');
}

function drawRow({ label, from, marks }: Row, y: number, frames: number) {
  let right = -Infinity;
  const shapes = marks.map(({ frame, symbol }) => {
    // What happens in one frame is drawn side by side.
    const x = (right = Math.max(LEFT + frame * FRAME, right + (ENDS.includes(symbol) ? 16 : 19)));
    if (symbol === '|') return `<path d="M${x} ${y - 11}v22" stroke="#374151" stroke-width="2"/>`;
    if (symbol === '#')
      return `<path d="M${x - 7} ${y - 7}l14 14m0 -14l-14 14" stroke="#dc2626" stroke-width="2.5"/>`;
    if (symbol === '!')
      return `<path d="M${x} ${y - 11}v22" stroke="#dc2626" stroke-width="2" stroke-dasharray="3 2"/>`;
    const fill = COLOURS[symbol.toLowerCase().charCodeAt(0) % COLOURS.length];
    return `<circle cx="${x}" cy="${y}" r="11" fill="${fill}" stroke="#374151"/><text x="${x}" y="${y + 4}" fill="#111827">${symbol}</text>`;
  });
  const end = ENDS.includes(marks.at(-1)?.symbol ?? '') ? right : LEFT + frames * FRAME;
  const start = LEFT + from * FRAME;
  return [
    `<text x="10" y="${y + 4}" text-anchor="start" fill="#111827">${label}</text>`,
    `<path d="M${start} ${y}H${end}" stroke="#374151" stroke-width="1.5"/><circle cx="${start}" cy="${y}" r="3" fill="#374151"/>`,
    ...shapes,
  ];
}
