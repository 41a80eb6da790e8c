// The function from a response to its verdict, with no queue and no clock.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Answer, Question, Verdict } from '../../src/requests/types.js';
import { safetyOf, verdictOf, verdictOnSilence } from '../../src/requests/verdict.js';

const NOW = Date.UTC(2030, 0);

type Case = Partial<Omit<Answer, 'headers'> & Question> & { headers?: HeadersInit; judged?: Verdict };

function ruling(status: number, { headers, judged, ...rest }: Case = {}) {
  const all = {
    ...{ status, headers: new Headers(headers), isRedirected: false, now: NOW, serverNow: NOW },
    ...{ safety: 'unsafe' as const, cost: undefined, maxDelay: 60_000, canRefresh: false },
    ...rest,
  };
  return verdictOf(all, all, judged);
}

const STATUSES = Array.from({ length: 400 }, (_, index) => 200 + index);
const statusesThatAre = (as: Verdict['as'], given?: Case) =>
  STATUSES.filter((status) => ruling(status, given).as === as);

describe('by the status alone', () => {
  it('429 and 529 are refusals', () => expect(statusesThatAre('refusal')).toEqual([429, 529]));

  it('five are faults', () => expect(statusesThatAre('fault')).toEqual([408, 500, 502, 503, 504]));

  it('401 has expired, if there is a refresh', () => {
    expect([statusesThatAre('expired'), statusesThatAre('expired', { canRefresh: true })]).toEqual([
      [],
      [401],
    ]);
  });

  it('409 and any 5xx are faults too for a request that is idempotent', () => {
    const serverErrors = STATUSES.filter((status) => status >= 500 && status !== 529);
    expect(statusesThatAre('fault', { safety: 'idempotent' })).toEqual([408, 409, ...serverErrors]);
  });
});

it('a 403 or a 503 that says how long is a refusal', () => {
  expect(statusesThatAre('refusal', { headers: { 'Retry-After': '1' } })).toEqual([403, 429, 503, 529]);
});

describe.each(['x-should-retry', 'Stripe-Should-Retry'])('%s', (name) => {
  it('false makes every response final', () => {
    expect(statusesThatAre('final', { headers: { [name]: 'false' }, safety: 'idempotent' })).toEqual(
      STATUSES,
    );
  });

  it('false still lets a token be refreshed', () => {
    expect(ruling(401, { headers: { [name]: 'false' }, canRefresh: true }).as).toBe('expired');
  });

  it('true has every error sent again, a POST too, and no success', () => {
    const sentAgain = STATUSES.filter((status) => ruling(status, { headers: { [name]: 'true' } }).mayResend);
    expect(sentAgain).toEqual(STATUSES.filter((status) => status >= 400));
  });

  it('means nothing with another value', () => {
    expect([400, 429].map((status) => ruling(status, { headers: { [name]: '1' } }).as)).toEqual([
      'final',
      'refusal',
    ]);
  });
});

describe('a judge', () => {
  it('overrules the built-in verdict', () => {
    expect(ruling(429, { judged: { as: 'final' } }).as).toBe('final');
    expect(ruling(200, { judged: { as: 'refusal', wait: 5 } })).toMatchObject({
      as: 'refusal',
      wait: { ms: 5 },
    });
  });

  it('that names no wait leaves the wait to the headers', () => {
    expect(ruling(400, { judged: { as: 'refusal' }, headers: { 'Retry-After': '7' } }).wait?.ms).toBe(7000);
  });

  it('cannot make a token expire that nothing refreshes', () => {
    expect(ruling(200, { judged: { as: 'expired' } }).as).toBe('final');
  });
});

it('nothing has an unsafe request sent again after a redirect', () => {
  const header = fc.constantFrom(
    ['Retry-After', '1'],
    ['x-should-retry', 'true'],
    ['stripe-should-retry', 'true'],
  );
  const judged = fc.option(fc.record({ as: fc.constantFrom('fault', 'refusal', 'expired') }), {
    nil: undefined,
  });
  fc.assert(
    fc.property(fc.constantFrom(...STATUSES), fc.uniqueArray(header), judged, (status, headers, judged) => {
      const given = { headers, judged, isRedirected: true, canRefresh: true } as Case;
      expect(ruling(status, given).mayResend).toBe(false);
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('JSON of any shape brings a verdict, and no error', () => {
  const inside = fc.jsonValue({ maxDepth: 2 });
  const error = fc.oneof(inside, fc.record({ details: inside, errors: inside, code: inside }));
  fc.assert(
    fc.property(fc.oneof(inside, fc.record({ error, message: inside })), (json) => {
      expect([ruling(403, { json }).as, ruling(429, { json }).as]).toEqual(['final', 'refusal']);
    }),
    { seed: 1, numRuns: 500 },
  );
});

it.each([
  ['network', 'unsafe', false],
  ['network', 'safe', true],
  ['timeout', 'safe', false],
  ['timeout', 'idempotent', true],
  ['final', 'idempotent', false],
] as const)('no response, for %s, to a request that is %s: sent again is %s', (why, safety, mayResend) => {
  expect(verdictOnSilence(why, safety).mayResend).toBe(mayResend);
});

it('a request is safe by its method, in any case of letters, or by its key', () => {
  expect([
    safetyOf('put', false, false),
    safetyOf('POST', true, false),
    safetyOf('PATCH', false, false),
  ]).toEqual(['safe', 'safe', 'unsafe']);
});

it('a 503 beside a spent quota holds the queue, and has no POST sent again: the POST may have spent that quota', () => {
  const headers = { 'X-RateLimit-Remaining': '0', 'X-RateLimit-Reset': '3' };
  expect(ruling(503, { headers })).toMatchObject({ as: 'refusal', wait: { ms: 3000 }, mayResend: false });
  expect(ruling(503, { headers, safety: 'safe' }).mayResend).toBe(true);
  expect(ruling(503, { headers: { ...headers, 'Retry-After': '3' } }).mayResend).toBe(true);
});
