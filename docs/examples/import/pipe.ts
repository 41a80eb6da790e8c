import { filter, of, throwError, type Observable } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { batchMap, dispatchMap, iterate, pullFrom } from 'rx-dispatch/operators';
import { hasStatus } from '../support/http.js';
import { tokensOf, type Document } from './documents.js';
import type { Progress } from './progress.js';
import type { Row, Store } from './store.js';

interface Job {
  documents: AsyncIterable<Document>;
  embed: (batch: Document[]) => Promise<Row[]>;
  store: Store;
  progress: Progress;
  ctrlC$: Observable<unknown>;
}

const isBadInput = (error: unknown) => hasStatus(error, 400);

/** A bad document is stored with its problem. Any other failure, such as a server that stays down, ends the import. */
const setAside = (error: unknown, batch: Document[]): Observable<Row[]> =>
  isBadInput(error)
    ? of(batch.map((document) => ({ ...document, problem: String(error) })))
    : throwError(() => error);

/** Embeds and stores the documents that the store does not have yet. */
export async function importDocuments({ documents, embed, store, progress, ctrlC$ }: Job): Promise<void> {
  const done = store.ids();
  // Ctrl-C stops the reading, and what has been read is finished.
  const stored$ = pullFrom(documents, { until: ctrlC$ }).pipe(
    filter(({ id }) => !done.has(id)),
    batchMap(new ConcurrentQueue({ concurrency: 4 }), embed, {
      maxSize: 100,
      maxWeight: 8000,
      weigh: tokensOf,
      split: isBadInput, // Halve a batch until the bad document is alone.
      catchError: setAside,
    }),
    dispatchMap(new SerialQueue(), async (rows) => store.insert(rows)),
  );
  for await (const count of iterate(stored$)) progress.advance(count);
}
