// Search as you type: each search cancels the one before, and starts only when that has let go.
import { EventEmitter, once } from 'node:events';
import { Subject } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { getText } from './support/http.js';
import { serve } from './support/serve.js';

const searches = new SerialQueue({ label: 'searches' });
const typed$ = new Subject<string>();
const results$ = typed$.pipe(
  dispatchMap(searches, (term, _, { signal }) => search(term, signal), {
    key: 'search',
    onDuplicate: 'replace',
  }),
);

async function search(term: string, signal: AbortSignal): Promise<string> {
  console.log(`start ${term}`);
  try {
    return await getText(`${server.url}/?q=${encodeURIComponent(term)}`, { signal });
  } finally {
    console.log(`${signal.aborted ? 'let go of' : 'end'} ${term}`);
  }
}

// The demonstration. Each key is pressed while the server still works on the search before.
const arrivals = new EventEmitter();
const server = await serve((_, response) => arrivals.emit('request', response));
async function type(term: string) {
  typed$.next(term);
  const [response] = await once(arrivals, 'request');
  return () => response.end(`hits for ${term}`);
}

const view = results$.subscribe((hits) => console.log(`show ${hits}`));
await type('r');
await type('rx');
(await type('rxjs'))();
await searches.whenIdle();

const answer = await type('rxjs queue');
console.log('close the view');
view.unsubscribe();
answer();
await searches.whenIdle();
await server.close();
