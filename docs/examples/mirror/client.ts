import { concatMap, defer, from, ignoreElements, lastValueFrom, map, merge, tap } from 'rxjs';
import { backoff, ConcurrentQueue, DispatchGroup, globalQueue, SerialQueue } from 'rx-dispatch';
import { orderedMap, retryWithSuspend, runOn } from 'rx-dispatch/operators';
import { hasStatus, type HttpError } from '../support/http.js';
import type { Api, RemoteFile } from './api.js';
import { save } from './files.js';

const CHECKPOINT_EVERY = 60;
const patiently = backoff({ base: 100, max: 2000 });

/** Copies the API's files into `out`, with a SHA256SUMS in their order. Watch `network` and `progress` meanwhile. */
export function createMirror(api: Api, out: string) {
  // The API allows 100 requests a second. The 100 ms more are for requests that are slow to arrive.
  const rateLimit = { limit: 100, per: 1100 };
  const network = new ConcurrentQueue({ label: 'network', concurrency: 6, rateLimit });
  const disk = new SerialQueue({ label: 'disk' });
  const progress = new DispatchGroup();
  const manifest: string[] = [];

  // A download keeps its slot until it is written, so a slow disk cannot fill the memory.
  const copy = (file: RemoteFile) =>
    defer(() => api.download(file)).pipe(
      concatMap((body) => disk.run(() => save(out, file.path, body))),
      // One refusal holds the whole queue, until one request has got through again.
      retryWithSuspend(network, {
        label: file.path,
        count: 8,
        when: (error) => hasStatus(error, 401, 429, 503),
        delay: (error: HttpError, attempt) =>
          error.status === 401 ? 0 : (error.retryAfter ?? patiently(error, attempt)),
        recover: (error) => hasStatus(error, 401) && api.refreshToken(),
      }),
      map(() => `${file.sha256}  ${file.path}\n`),
    );

  // As a barrier it runs alone and after all earlier files, so it lists exactly what is on the disk.
  const checkpoint$ = defer(() => disk.run(() => save(out, 'SHA256SUMS', manifest.join('')))).pipe(
    runOn(network.barrier, { label: 'checkpoint' }),
    ignoreElements(),
  );

  function run(files: RemoteFile[]): Promise<unknown> {
    const endsBatch = (index: number) => (index + 1) % CHECKPOINT_EVERY === 0 || index === files.length - 1;
    const lines$ = from(files).pipe(
      orderedMap(
        globalQueue(),
        (file, index) => (endsBatch(index) ? merge(copy(file), checkpoint$) : copy(file)),
        { group: progress },
      ),
      tap((line) => manifest.push(line)),
    );
    return lastValueFrom(lines$, { defaultValue: undefined });
  }

  return { network, progress, run };
}
