/** A `Headers`, or anything that is read like one, such as Angular's `HttpHeaders`. */
export interface HeaderSource {
  get(name: string): string | null | undefined;
}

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

/** The milliseconds that a `Retry-After` header asks for, if it is `now` on the server. */
export function retryAfterOf(header: string | null | undefined, now: number): number | undefined {
  const [seconds, date] = [decimalOf(header), httpDateOf(header)];
  if (seconds !== undefined) return seconds * 1000;
  return date === undefined ? undefined : Math.max(0, date - now);
}

/** The milliseconds that a response asks for. `now` stands in for a missing `Date`. */
export const waitAskedBy = (headers: HeaderSource, now: number): number | undefined =>
  decimalOf(headers.get('retry-after-ms')) ??
  retryAfterOf(headers.get('retry-after'), httpDateOf(headers.get('date')) ?? now);
