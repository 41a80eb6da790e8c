import { concatMap, defer, from, lastValueFrom, mergeMap, retry, throwError, timer } from 'rxjs';
import { save } from '../support/files.js';
import { hasStatus } from '../support/http.js';
import type { Api, RemoteFile } from './api.js';

/**
 * The same job in plain RxJS, for comparison. It retries the same refusals, and obeys `Retry-After`,
 * but each request finds out about trouble, and deals with it, on its own.
 */
export function plainMirror(api: Api, out: string, files: RemoteFile[], concurrency: number) {
  const delay = (error: unknown, attempt: number) => {
    if (!hasStatus(error, 401, 429, 503)) return throwError(() => error);
    if (error.status === 401) return api.refreshToken();
    return timer(error.retryAfter ?? Math.min(2000, 100 * 2 ** (attempt - 1)));
  };
  const copy = (file: RemoteFile) =>
    defer(() => api.download(file)).pipe(
      retry({ count: 8, delay }),
      concatMap((body) => save(out, file.path, body)),
    );
  return lastValueFrom(from(files).pipe(mergeMap(copy, concurrency)), { defaultValue: undefined });
}
