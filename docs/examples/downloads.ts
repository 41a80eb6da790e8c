// Download at most three at a time, with progress, one completion notice and a cancel button.
import { Subject, firstValueFrom, filter } from 'rxjs';
import { ConcurrentQueue, DispatchGroup, mainQueue } from 'rx-dispatch';
import { Gauge } from './support/gauge.js';
import { getText } from './support/http.js';
import { serve } from './support/serve.js';

const downloads = new ConcurrentQueue({ label: 'downloads', concurrency: 3 });

function downloadAll(urls: string[]): DispatchGroup {
  const group = new DispatchGroup();
  let saved = 0;
  for (const url of urls) {
    downloads.dispatch(({ signal }) => getText(url, { signal }).then(() => saved++), { group });
  }
  const progress = group.progress$.subscribe(({ done, total }) => console.log(`progress ${done}/${total}`));
  group.notify(mainQueue, ({ total, failed }) => {
    progress.unsubscribe();
    console.log(`finished: ${saved} of ${total} saved, ${failed} failed`);
  });
  return group; // The cancel button calls group.cancel().
}

// The demonstration. The server answers /small/… after a moment, and /huge/… never.
const open = new Gauge();
const open$ = new Subject<number>();
const untilOpen = (count: number) => firstValueFrom(open$.pipe(filter((now) => now === count)));
let requests = 0;
const server = await serve((request, response) => {
  const closed = () => {
    open.down();
    open$.next(open.now);
  };
  requests++;
  open.up();
  open$.next(open.now);
  if (request.url?.startsWith('/huge')) response.on('close', closed);
  else
    setTimeout(() => {
      closed();
      response.end('content');
    }, 30);
});
const sixOf = (kind: string) => [1, 2, 3, 4, 5, 6].map((number) => `${server.url}/${kind}/${number}`);

await downloadAll(sixOf('small')).wait();
await mainQueue.whenIdle();

requests = 0;
const huge = downloadAll(sixOf('huge'));
await untilOpen(3);
console.log('cancel');
huge.cancel();
await Promise.all([untilOpen(0), huge.wait()]);
await mainQueue.whenIdle();
console.log(`server: ${requests} huge requests came, ${open.now} still open, at most ${open.peak} at once`);
await server.close();
