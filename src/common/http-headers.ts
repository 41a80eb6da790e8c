/** A `Headers`, or anything that is read like one, such as Angular's `HttpHeaders`. */
export interface HeaderSource {
  get(name: string): string | null | undefined;
}

/** A wait that a header names. */
export interface HeaderWait {
  readonly ms: number;
  /** The header gave a point in time, which the server may have rounded up. */
  readonly isPoint: boolean;
}

export const YEAR = 366 * 86_400_000;

/** A number from 0 up in plain digits. `Number` would also take "", "0x10" and "1e3". */
export function decimalOf(text: string | null | undefined): number | undefined {
  return /^\s*\d+(\.\d+)?\s*$/.test(text ?? '') ? Number(text) : undefined;
}

/** An HTTP date, in milliseconds since 1970. */
export function httpDateOf(header: string | null | undefined): number | undefined {
  const text = header?.trim() ?? '';
  // `Date.parse` finds a date in nearly anything, "-5" included. All three HTTP forms begin with the weekday,
  // and all are in GMT, though the oldest does not say so.
  if (!/^(Mon|Tue|Wed|Thu|Fri|Sat|Sun).* \d\d:\d\d:\d\d/.test(text)) return undefined;
  const time = Date.parse(/\d\d:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}

function rfc3339Of(text: string): number | undefined {
  const time = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/i.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(time) ? undefined : time;
}

const MS_IN = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** The milliseconds of a duration as Go prints it: `6m0s`, `1.5s`, `120ms`. */
export function durationOf(text: string): number | undefined {
  if (!/^(\d+(\.\d+)?(h|ms|m|s))+$/.test(text)) return undefined;
  const parts = [...text.matchAll(/([\d.]+)([a-z]+)/g)];
  return parts.reduce((ms, [, count, unit]) => ms + Number(count) * MS_IN[unit as keyof typeof MS_IN], 0);
}

/**
 * Reads a time in any form that servers use: a date, a duration, seconds or milliseconds since 1970, or a count of
 * `unit` milliseconds. Only its size tells which kind a number is. A point in the past gives a negative wait.
 */
export function waitIn(text: string, now: number, unit = 1000): HeaderWait | undefined {
  // A header that is sent twice, as by a server and its proxy, reads as a list.
  const count = decimalOf(text.split(/[,;]/)[0]);
  const point = pointOf(count, now) ?? httpDateOf(text) ?? rfc3339Of(text);
  if (point !== undefined) return { ms: point - now, isPoint: true };
  const ms = count === undefined ? durationOf(text) : count * unit;
  return ms === undefined ? undefined : { ms, isPoint: false };
}

/** A count that would be a time of long ago, such as a round billion, is a server's way to say "never". */
function pointOf(count: number | undefined, now: number): number | undefined {
  if (count === undefined || count < 1e9) return undefined;
  const time = count < 1e12 ? count * 1000 : count;
  return time > now - YEAR ? time : undefined;
}

/** A wait that `Retry-After`, `retry-after-ms` or Azure's `x-ms-retry-after-ms` asks for. */
export interface AskedWait extends HeaderWait {
  /** The header is not in a form that it should have, so any other header is more to be trusted. */
  readonly isOdd: boolean;
}

/** The waits that a response asks for, the most exact first, if it is `now` on the server. */
export function waitsAskedBy(headers: HeaderSource, now: number): AskedWait[] {
  const read = (name: string, unit: number): AskedWait[] => {
    // axios hands back whatever was set, a number or an array too.
    const text = String(headers.get(name) ?? '').trim();
    const wait = waitIn(text, now, unit);
    if (!wait) return [];
    const isSound = wait.isPoint ? unit > 1 && httpDateOf(text) !== undefined : decimalOf(text) !== undefined;
    return [{ ms: Math.max(0, wait.ms), isPoint: wait.isPoint, isOdd: !isSound || wait.ms > YEAR }];
  };
  return [...read('retry-after-ms', 1), ...read('x-ms-retry-after-ms', 1), ...read('retry-after', 1000)];
}
