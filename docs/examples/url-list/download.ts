import { createHash } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { ConcurrentQueue, DispatchGroup, KeyedQueues, type Queue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { record, type Trace } from 'rx-dispatch/trace';
import { save } from '../support/files.js';
import { okOrThrow } from '../support/http.js';
import { reasonOf, showProgress } from '../support/terminal.js';
import { parseList, type Download } from './parse.js';

const LONGEST_SILENCE = 30_000;

/**
 * Downloads each URL of the file `list` into the folder `out`, and prints the SHA-256 of each in the list's order.
 * A bad line or a dead URL is reported and stops nothing. Rejects if `list` or `out` cannot be used.
 */
export async function downloadList(list: string, out: string): Promise<{ trace: Trace; faults: number }> {
  const { downloads, problems, notes } = await readFile(list)
    .then(parseList)
    .catch(explain(`Cannot read ${list}`));
  for (const problem of problems) console.error(problem);
  if (downloads.length === 0) throw new Error(`${list} has no URL. Write one on each line.`);
  await mkdir(out, { recursive: true }).catch(explain(`Cannot make the folder ${out}`));

  const network = new ConcurrentQueue({ label: 'network', concurrency: 6 });
  // A busy host holds its own queue, and no other host's.
  const hosts = new KeyedQueues(
    (host: string) => new ConcurrentQueue({ label: host, concurrency: 4, target: network }),
  );
  const group = new DispatchGroup();
  const trace = record(network);
  const hideProgress = showProgress(group);
  let failed = 0;

  const outcomes = downloads.map((each) =>
    fetchInto(out, each, hosts.get(each.url.host), group).then(
      (hash) => ({ ok: true, text: `${hash}  ${each.name}` }),
      (error) => ({ ok: false, text: `line ${each.line}: ${each.url} failed: ${reasonOf(error)}` }),
    ),
  );
  for await (const { ok, text } of outcomes) {
    if (!ok) failed++;
    console[ok ? 'log' : 'error'](text);
  }
  hideProgress();
  console.log(`\n${downloads.length - failed} saved, ${failed} failed, ${problems.length} bad lines`);
  for (const note of notes) console.log(note);
  return { trace: trace.stop(), faults: failed + problems.length };
}

/** Streams one URL to its file, and resolves to its SHA-256. A large file may take any time, but may not go silent. */
async function fetchInto(out: string, { url, name }: Download, queue: Queue, group: DispatchGroup) {
  const controller = new AbortController();
  const hash = createHash('sha256');
  function unlessSilent<T>(data: Promise<T>): Promise<T> {
    const giveUp = () => controller.abort(new Error(`no data for ${LONGEST_SILENCE / 1000} s`));
    const silence = setTimeout(giveUp, LONGEST_SILENCE);
    return data.finally(() => clearTimeout(silence));
  }
  async function* chunksOf(reader?: ReadableStreamDefaultReader<Uint8Array>) {
    while (reader) {
      const { done, value } = await unlessSilent(reader.read());
      if (done) return;
      hash.update(value);
      yield value;
    }
  }
  const get = queuedFetch(queue, {
    task: { label: name, group },
    fetch: (...args) => unlessSilent(fetch(...args)),
  });
  const { body } = await get(url, { signal: controller.signal }).then(okOrThrow);
  // If the disk fails first, the connection is still open.
  await save(out, name, chunksOf(body?.getReader())).finally(() => controller.abort());
  return hash.digest('hex');
}

const explain = (message: string) => (cause: unknown) => {
  throw new Error(message, { cause });
};
