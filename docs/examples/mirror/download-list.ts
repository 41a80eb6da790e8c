import { createHash } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { from, of } from 'rxjs';
import { backoff, ConcurrentQueue, DispatchGroup, KeyedQueues, type RetryOptions } from 'rx-dispatch';
import { orderedMap } from 'rx-dispatch/operators';
import { record, type Trace } from 'rx-dispatch/trace';
import { hasStatus, request, type HttpError } from '../support/http.js';
import { save } from './files.js';
import { reasonOf, showProgress } from './terminal.js';
import { parseList, type Download } from './url-list.js';

const LONGEST_SILENCE = 30_000;
const LONGEST_RETRY_AFTER = 60_000;
const patiently = backoff({ base: 250 });

/** A busy host holds its own queue, and no other host's. */
const retry: RetryOptions = {
  suspend: true,
  when: (error) => hasStatus(error, 429, 502, 503, 504) && (error.retryAfter ?? 0) <= LONGEST_RETRY_AFTER,
  delay: (error: HttpError, attempt) => error.retryAfter ?? patiently(error, attempt),
};

/**
 * Downloads each URL of the file `list` into the folder `out`, and prints the SHA-256 of each in the list's order.
 * A bad line or a dead URL is reported and stops nothing. Rejects if `list` or `out` cannot be used.
 */
export async function downloadList(list: string, out: string): Promise<{ trace: Trace; faults: number }> {
  const { downloads, problems } = parseList(await readFile(list).catch(explain(`Cannot read ${list}`)));
  for (const problem of problems) console.error(problem);
  if (downloads.length === 0) throw new Error(`${list} has no URL. Write one on each line.`);
  await mkdir(out, { recursive: true }).catch(explain(`Cannot make the folder ${out}`));

  const network = new ConcurrentQueue({ label: 'network', concurrency: 6 });
  const hosts = new KeyedQueues(
    (host: string) => new ConcurrentQueue({ label: host, concurrency: 4, target: network }),
  );
  const group = new DispatchGroup();
  const trace = record(network);
  let failed = 0;

  await from(downloads)
    .pipe(
      orderedMap(
        ({ url }) => hosts.get(url.host),
        async (download) => ({ ok: true, text: `${await fetchInto(out, download)}  ${download.name}` }),
        ({ name, line, url }) => ({
          label: name,
          group,
          retry,
          catchError: (error) => of({ ok: false, text: `line ${line}: ${url} failed: ${reasonOf(error)}` }),
        }),
      ),
    )
    .forEach(({ ok, text }) => {
      if (!ok) failed++;
      console[ok ? 'log' : 'error'](text);
    })
    .finally(showProgress(group));
  console.log(`\n${downloads.length - failed} saved, ${failed} failed, ${problems.length} bad lines`);
  return { trace: trace.stop(), faults: failed + problems.length };
}

/** Streams one URL to its file, and resolves to its SHA-256. A large file may take any time, but may not go silent. */
async function fetchInto(out: string, { url, name }: Download): Promise<string> {
  const controller = new AbortController();
  const giveUp = () => controller.abort(new Error(`no data for ${LONGEST_SILENCE / 1000} s`));
  const silence = setTimeout(giveUp, LONGEST_SILENCE);
  const hash = createHash('sha256');
  async function* chunksOf({ body }: Response) {
    for await (const chunk of body ?? []) {
      silence.refresh();
      hash.update(chunk);
      yield chunk;
    }
  }
  try {
    await save(out, name, chunksOf(await request(url, { signal: controller.signal })));
    return hash.digest('hex');
  } finally {
    clearTimeout(silence);
    // If the disk failed first, the connection is still open.
    controller.abort();
  }
}

const explain = (message: string) => (cause: unknown) => {
  throw new Error(message, { cause });
};
