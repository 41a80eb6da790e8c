// What an attempt at a request tells the paces and breakers above it.
import { SUCCESS, UNKNOWN, type Sample } from '../failures/samples.js';
import type { DeadHosts } from './dead-hosts.js';
import type { Ruling } from './verdict.js';

/** How an attempt at a request has ended. */
export interface Result {
  readonly ruling: Ruling;
  /** 0 if no response came. */
  readonly status: number;
  readonly hasTimedOut: boolean;
  /** Makes the error that stands for the attempt, if the attempt has failed. */
  error(): unknown;
}

interface Circumstances {
  readonly host: string;
  readonly hosts: DeadHosts;
  /** The learned quotas explain a refusal. They keep the next request waiting, and a pace would only add to that. */
  readonly isExplained: boolean;
}

export function sampleOf(result: Result, { host, hosts, isExplained }: Circumstances): Sample {
  const { ruling, status, hasTimedOut } = result;
  // A timeout is final unless the request is idempotent, but a server that does not answer is down all the same.
  if (ruling.as === 'final' && !hasTimedOut) {
    // A 404 is the answer of a server that works.
    const isServed = status > 0 && status < 500 && status !== 401 && status !== 429;
    if (isServed) hosts.succeed(host);
    return isServed ? SUCCESS : UNKNOWN;
  }
  const isRefusal = ruling.as === 'refusal';
  const isTooLong = isRefusal && !!ruling.isTooLong;
  const isBare503 = ruling.as === 'fault' && status === 503;
  const isOverload = isBare503 ? !hosts.fail(host) && 'maybe' : isRefusal && !isExplained && !isTooLong;
  return { is: 'failure', error: result.error(), request: { isOverload, wait: ruling.wait?.ms, isTooLong } };
}
