// https://developers.google.com/workspace/drive/api/guides/handle-errors
// https://github.com/googleapis/googleapis/blob/master/google/rpc/error_details.proto, for `RetryInfo` and `QuotaFailure`
import { durationOf } from '../../common/http-headers.js';
import { memberAt, type Service } from './service.js';

/** Not `dailyLimitExceeded` or `quotaExceeded`, which a backoff does not cure. */
const REFUSALS: unknown[] = ['rateLimitExceeded', 'userRateLimitExceeded'];

export const google: Service = {
  verdictOf(_, json) {
    // A streaming method answers with an array, for an error too.
    const error = memberAt(Array.isArray(json) ? json[0] : json, 'error');
    // A spent daily quota comes with a `retryDelay` of under a minute all the same.
    if (quotasMetBy(error).some((id) => typeof id === 'string' && /PerDay|Daily/.test(id)))
      return { as: 'final' };
    const delay = eachOf(error, 'details', 'retryDelay').find((each) => typeof each === 'string');
    const wait = durationOf(delay ?? '');
    const isRefusal =
      wait !== undefined || eachOf(error, 'errors', 'reason').some((each) => REFUSALS.includes(each));
    return isRefusal ? { as: 'refusal', wait } : undefined;
  },
};

/** The names in a `QuotaFailure`, and in the metadata of an `ErrorInfo`. */
function quotasMetBy(error: unknown): unknown[] {
  const violations = eachOf(error, 'details', 'violations').flat();
  return [
    ...violations.map((violation) => memberAt(violation, 'quotaId')),
    ...eachOf(error, 'details', 'metadata').map((metadata) => memberAt(metadata, 'quota_limit')),
  ];
}

/** The member `name` of each entry of the array `list` in `error`. */
function eachOf(error: unknown, list: string, name: string): unknown[] {
  const entries = memberAt(error, list);
  return Array.isArray(entries) ? entries.map((entry) => memberAt(entry, name)) : [];
}
