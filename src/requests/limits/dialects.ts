// What servers say of their quotas, in the dialects of headers that many of them share. `services/` has the others.
import { decimalOf } from '../../common/http-headers.js';
import { SERVICES } from '../services/services.js';
import type { ResponseHeaders } from '../types.js';
import { HeaderReader, makesSense, NO_DOUBT, type Draft, type Reading } from './reading.js';
import { itemsOf, membersOf } from './structured-fields.js';

/** The units that the dialects define. */
export const UNITS: readonly string[] = [
  'requests',
  'tokens',
  'input-tokens',
  'output-tokens',
  'content-bytes',
];

/** All that the headers say, sense or not. `now` is the server's time, and `roundTrip` how long ago the request left. */
export function draftsOf(headers: ResponseHeaders, now: number, roundTrip: number): Draft[] {
  if (!speaksOfQuotas(headers)) return [];
  const reader = new HeaderReader(headers, now, roundTrip);
  return [
    ...ietf(reader),
    ...['ratelimit', 'x-ratelimit', 'x-rate-limit'].map((prefix) => threeHeaders(reader, prefix)),
    ...SERVICES.flatMap((service) => service.quotasIn?.(reader) ?? []),
  ];
}

/** The drafts that make sense, with each quota once. */
export function readingsOf(drafts: readonly Draft[]): Reading[] {
  const readings = drafts.filter(makesSense);
  // A server may speak of one window in two dialects. The earlier dialects have the more exact reset.
  const isEcho = (each: Reading, index: number): boolean =>
    each.name.startsWith(THREE_HEADERS) &&
    readings.slice(0, index).some(({ remaining }) => remaining === each.remaining);
  return readings.filter((each, index) => !isEcho(each, index));
}

/** Most responses have none of these headers, and one look at the names costs less than asking for each. */
function speaksOfQuotas(headers: ResponseHeaders): boolean {
  for (const name of headers.keys()) if (/rate-?limit/i.test(name)) return true;
  return false;
}

/**
 * `RateLimit: "name";a=50;w=30` with its `RateLimit-Policy`, as in draft 12 of draft-ietf-httpapi-ratelimit-headers.
 * Earlier drafts have `r` and `t` for those two, or `limit=100, remaining=50, reset=30`.
 */
function ietf(reader: HeaderReader): Draft[] {
  const header = reader.text('ratelimit');
  if (!header) return [];
  // The case of a policy's name does not count.
  const policies = new Map(
    [...itemsOf(reader.text('ratelimit-policy'))].map(([name, policy]) => [name.toLowerCase(), policy]),
  );
  const older = membersOf(header);
  const window = { name: 'ratelimit', unit: 'requests', isPoint: false, isBucket: false, doubt: NO_DOUBT };
  if (older.has('remaining')) {
    const limit = decimalOf(older.get('limit'));
    const remaining = decimalOf(older.get('remaining'));
    return [{ ...window, limit, remaining, resetIn: secondsOf(older.get('reset')) }];
  }
  return [...itemsOf(header)]
    .map(([name, item]): Draft => {
      const policy = policies.get(name.toLowerCase());
      return {
        ...window,
        name: `ietf ${name}`,
        unit: (policy?.get('qu') ?? 'requests').replace(/^request$/, 'requests'),
        limit: decimalOf(policy?.get('q')),
        remaining: decimalOf(item.get('a') ?? item.get('r')),
        resetIn: secondsOf(item.get('w') ?? item.get('t') ?? policy?.get('w')),
      };
    })
    .filter(({ unit }) => unit !== 'concurrent-requests');
}

const THREE_HEADERS = 'three headers';

/** `-Limit`, `-Remaining` and `-Reset`. A `-Resource` tells one such quota from another. */
const threeHeaders = (reader: HeaderReader, prefix: string): Draft => ({
  name: `${THREE_HEADERS} ${prefix} ${reader.text(`${prefix}-resource`)}`,
  unit: 'requests',
  isBucket: false,
  doubt: NO_DOUBT,
  limit: reader.amount(`${prefix}-limit`),
  remaining: reader.amount(`${prefix}-remaining`),
  ...reader.reset(`${prefix}-reset`),
});

function secondsOf(text: string | undefined): number | undefined {
  const seconds = decimalOf(text);
  return seconds === undefined ? undefined : seconds * 1000;
}
