// What a response means. Nothing here knows a queue, counts a retry or reads a clock: `policy.ts` acts on the result.
import type { HeaderSource } from '../common/http-headers.js';
import { SERVICES } from './services/services.js';
import type { Silence } from './silence.js';
import type { Answer, Question, Safety, Verdict } from './types.js';
import { isTooLong, waitsNamedBy, type NamedWait } from './waits.js';

/** A verdict, with all that the policy needs to know of the response. */
export interface Ruling {
  readonly as: Verdict['as'];
  /** Undefined if the policy is to back off. */
  readonly wait?: NamedWait | undefined;
  /** The wait is more than `maxDelay` allows. */
  readonly isTooLong?: boolean;
  /** False if the server may have acted on a request that is not safe to repeat. */
  readonly mayResend: boolean;
  readonly isSafeToRepeat?: boolean;
}

export const FINAL: Ruling = { as: 'final', mayResend: false };

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY'];
const FAULTS = [408, 500, 502, 503, 504];

export function safetyOf(method: string, hasIdempotencyKey: boolean, isIdempotent: boolean): Safety {
  if (isIdempotent) return 'idempotent';
  return hasIdempotencyKey || SAFE_METHODS.includes(method.toUpperCase()) ? 'safe' : 'unsafe';
}

/** The verdict on a response. `judged` is that of the user's `judge`, which overrules the built-in one. */
export function verdictOf(answer: Answer, question: Question, judged?: Verdict): Ruling {
  const { status, json, isRedirected } = answer;
  if (status < 400 && !judged) return FINAL;
  const ofService = SERVICES.map((service) => service.verdictOf?.(status, json)).find(Boolean);
  const waits = waitsNamedBy(answer, question, ofService?.wait);
  const shouldRetry = status < 400 ? undefined : shouldRetryBy(answer.headers);
  const as = judged?.as ?? builtIn(status, question, { ofService, shouldRetry, waits });
  if (as === 'final' || (as === 'expired' && !question.canRefresh)) return FINAL;

  // A quota's last request is told that none remains too, so that is no sign that a 503 has turned the request away.
  const isBare503 = status === 503 && !judged && !waits.some(({ source }) => source === 'order');
  const serverHasNotActed = !isRedirected && (shouldRetry === true || (as !== 'fault' && !isBare503));
  const isSafeToRepeat = question.safety !== 'unsafe';
  const wait = waitFor(as, waits, judged?.wait);
  return {
    as,
    wait,
    isTooLong: !!wait && isTooLong(wait, question.maxDelay),
    mayResend: serverHasNotActed || isSafeToRepeat,
    isSafeToRepeat,
  };
}

/** The verdict on an attempt that has got no response. */
export function verdictOnSilence(why: Silence, safety: Safety): Ruling {
  if (why === 'final' || (why === 'timeout' && safety !== 'idempotent')) return FINAL;
  return { as: 'fault', mayResend: safety !== 'unsafe' };
}

/** What a gateway says when its server is away. None of these is the server's word on the credentials. */
const OUT_OF_REACH = [502, 503, 504];

/**
 * The verdict on the response to a request that `refresh` has made. A `refresh` is run again after a failure anyway, so
 * its requests are safe to repeat. But an answer of the server itself is final, since a few wrong passwords lock an account.
 */
export function verdictInRefresh(answer: Answer, maxDelay: number): Ruling {
  if (!OUT_OF_REACH.includes(answer.status) || answer.isRedirected) return FINAL;
  const ruling = verdictOf(answer, { safety: 'safe', cost: undefined, maxDelay, canRefresh: false });
  // A refusal would wait in the very hold that waits for this request.
  return ruling.as === 'final' ? ruling : { ...ruling, as: 'fault' };
}

interface Signs {
  readonly ofService: Verdict | undefined;
  readonly shouldRetry: boolean | undefined;
  readonly waits: readonly NamedWait[];
}

function builtIn(
  status: number,
  { safety, canRefresh }: Question,
  { ofService, shouldRetry, waits }: Signs,
): Verdict['as'] {
  // "Do not retry" speaks of the same request, and after a refresh it is another. The SDKs go by this order too.
  if (status === 401 && canRefresh) return 'expired';
  if (shouldRetry === false || (ofService?.as === 'final' && !shouldRetry)) return 'final';
  const saysHowLong = waits.some(({ source }) => source !== 'guess');
  if (status === 429 || ofService?.as === 'refusal') return 'refusal';
  if ((status === 403 || status === 503) && saysHowLong) return 'refusal';
  const isFaultIfIdempotent = status === 409 || (status >= 500 && status < 600);
  const isFault = shouldRetry || FAULTS.includes(status) || (safety === 'idempotent' && isFaultIfIdempotent);
  return isFault ? 'fault' : 'final';
}

function shouldRetryBy(headers: HeaderSource): boolean | undefined {
  const words = SERVICES.map(
    ({ retryHeader }) => retryHeader && headers.get(retryHeader)?.trim().toLowerCase(),
  );
  return words.includes('false') ? false : words.includes('true') || undefined;
}

function waitFor(as: Verdict['as'], waits: NamedWait[], judged: number | undefined): NamedWait | undefined {
  if (judged !== undefined) return { ms: judged, isPoint: false, source: 'order' };
  if (as === 'expired') return undefined;
  // A server that rounds a short wait down says 0. Retrying at once would use up the retries in no time.
  return waits.find(({ ms, source }) => ms > 0 && (as === 'refusal' || source === 'order'));
}
