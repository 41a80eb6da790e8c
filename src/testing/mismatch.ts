import type { ObservableNotification } from 'rxjs';
import { equal, matches } from './equal.js';
import { print } from './print.js';

/** What `TestScheduler` compares: the notifications of an Observable, or its subscriptions. */
export type Recorded =
  | { frame: number; notification: ObservableNotification<unknown> }
  | { subscribedFrame: number; unsubscribedFrame: number };

/** The symbols at each frame of one marble string. */
type Row = Map<number, string[]>;

/** A silence longer than this is written as a time, as in `a 99ms b`. */
const MOST_DASHES = 20;

/** Draws what was expected above what happened, with the same frame in the same column. */
export function describeMismatch(actual: Recorded[], expected: Recorded[]): string {
  const drawn = withMatchesAsExpected(actual, expected);
  const legend = new Legend([...expected, ...drawn]);
  const rows = [...rowsOf('expected', expected, legend), ...rowsOf('actual', drawn, legend)];
  const strings = align(rows.map(([, row]) => row));
  const lines = rows.map(([name], index) => `  ${`${name}:`.padEnd(10)}${strings[index]}`.trimEnd());
  return ['The marbles do not match.', ...lines, ...legend.lines].join('\n');
}

/** A value that satisfies the matcher at its frame gets that matcher's letter, so that only the faults differ. */
function withMatchesAsExpected(actual: Recorded[], expected: Recorded[]): Recorded[] {
  const unmet = expected.filter((record) => 'frame' in record && record.notification.kind === 'N');
  return actual.map((record) => {
    const index = unmet.findIndex((other) => matches(record, other));
    return index < 0 ? record : unmet.splice(index, 1)[0]!;
  });
}

function rowsOf(name: string, records: Recorded[], legend: Legend): [string, Row][] {
  const notifications: Row = new Map();
  const subscriptions: Row[] = [];
  const put = (row: Row, frame: number, symbol: string): Row =>
    row.set(frame, [...(row.get(frame) ?? []), symbol]);
  for (const record of records) {
    if ('frame' in record) {
      put(notifications, record.frame, legend.symbolOf(record.notification, name));
    } else {
      const row = put(new Map(), record.subscribedFrame, '^');
      subscriptions.push(record.unsubscribedFrame < Infinity ? put(row, record.unsubscribedFrame, '!') : row);
    }
  }
  return (subscriptions.length > 0 ? subscriptions : [notifications]).map((row) => [name, row]);
}

function align(rows: Row[]): string[] {
  const frames = [...new Set(rows.flatMap((row) => [...row.keys()]))].sort((a, b) => a - b);
  let strings = rows.map(() => '');
  let reached = 0;
  for (const frame of frames) {
    const gap = frame - reached;
    const silence = gap > MOST_DASHES || !Number.isInteger(gap) || gap < 0 ? ` ${gap}ms ` : '-'.repeat(gap);
    const cells = rows.map((row) => {
      const symbols = row.get(frame) ?? ['-'];
      return symbols.length > 1 ? `(${symbols.join('')})` : symbols.join('');
    });
    const width = Math.max(...cells.map((cell) => cell.length));
    strings = strings.map((string, index) => string + silence + cells[index]?.padEnd(width));
    reached = frame + 1;
  }
  return strings.map((string) => string || '-');
}

/** Gives each value a letter. A value that is one letter or digit stands for itself. */
class Legend {
  readonly lines: string[] = [];
  readonly #named: [unknown, string][] = [];
  readonly #unused: string[];

  constructor(records: Recorded[]) {
    const values = records.map(
      (record) => 'frame' in record && record.notification.kind === 'N' && record.notification.value,
    );
    this.#unused = [...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ'].filter(
      (letter) => !values.includes(letter),
    );
  }

  symbolOf(notification: ObservableNotification<unknown>, side: string): string {
    if (notification.kind === 'C') return '|';
    if (notification.kind === 'E') {
      this.lines.push(`  # = ${print(notification.error)} (${side})`);
      return '#';
    }
    const { value } = notification;
    if (typeof value === 'string' && /^[a-z\d]$/i.test(value)) return value;
    let symbol = this.#named.find(([other]) => equal(other, value))?.[1];
    if (!symbol) {
      symbol = this.#unused.shift() ?? '?';
      this.#named.push([value, symbol]);
      this.lines.push(`  ${symbol} = ${print(value)}`);
    }
    return symbol;
  }
}
