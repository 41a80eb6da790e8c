import { printTable } from '../support/terminal.js';
import { withCtrlC } from './ctrl-c.js';
import { DOCUMENT_COUNT, openDocuments } from './documents.js';
import { embedderFor } from './embedder.js';
import { importDocuments } from './pipe.js';
import { Progress } from './progress.js';
import { PLAN, startEmbeddingServer } from './server.js';
import { Store } from './store.js';

/** Imports the documents that the SQLite file at `path` lacks, and prints what happened. Resolves to whether Ctrl-C came. */
export async function runImport(path: string): Promise<boolean> {
  const store = new Store(path);
  const server = await startEmbeddingServer();
  try {
    const doneBefore = store.ids().size;
    const progress = new Progress(doneBefore, DOCUMENT_COUNT);
    const began = performance.now();
    let isInterrupted = false;
    await withCtrlC((ctrlC$) => {
      console.log(
        `Importing ${DOCUMENT_COUNT} documents into ${path}. A local server embeds them, and allows\n` +
          `${PLAN.tokens} tokens a second. Try Ctrl-C, and then run this again.\n`,
      );
      ctrlC$.subscribe(() => {
        isInterrupted = true;
        progress.clear();
        console.log('Finishing the documents that have been read. Ctrl-C again quits at once.');
      });
      return importDocuments({
        documents: openDocuments(),
        embed: embedderFor(server.url),
        store,
        progress,
        ctrlC$,
      });
    }).finally(() => progress.clear());

    printTable({
      'this run': {
        'documents done before': doneBefore,
        'documents embedded': server.seen.embedded,
        'documents done now': progress.done - doneBefore,
        'documents left': DOCUMENT_COUNT - progress.done,
        'embedding requests': server.seen.requests,
        'embeddings refused (429)': server.seen.refused,
        seconds: ((performance.now() - began) / 1000).toFixed(1),
      },
    });
    console.log(`\nSet aside so far: ${[...store.idsSetAside()].join(', ') || 'none'}.`);
    if (doneBefore === DOCUMENT_COUNT) console.log(`Nothing was left to do. Delete ${path} to begin again.`);
    return isInterrupted;
  } finally {
    store.close();
    await server.close();
  }
}
