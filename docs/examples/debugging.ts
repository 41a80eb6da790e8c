// The ways to see into a queue, in virtual time so that the output is always the same.
import { concatMap, throwError, timer, VirtualTimeScheduler } from 'rxjs';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { runOn } from 'rx-dispatch/operators';
import { record } from 'rx-dispatch/trace';

const clock = new VirtualTimeScheduler();
const work = (ms: number) => timer(ms, clock);
const expired = (ms: number) => work(ms).pipe(concatMap(() => throwError(() => new Error('expired'))));

{
  const api = new ConcurrentQueue({ label: 'api', concurrency: 2, clock });
  const writes = new SerialQueue({ label: 'writes', target: api });
  const trace = record(api);
  const retry = { recover: () => work(150) };
  api
    .defer(({ attempt }) => (attempt === 1 ? expired(100) : work(100)), { label: 'user', retry })
    .subscribe();
  api.defer(() => work(200), { label: 'feed' }).subscribe();
  writes.defer(() => work(150), { label: 'draft' }).subscribe();
  api.barrier.defer(() => work(100), { label: 'sync' }).subscribe();
  clock.schedule(() => console.log(`${api.describe()}\n`), 150);
  clock.flush();
  console.log(`${trace.stop().toText({ width: 73 })}\n`);
}

{
  const disk = new SerialQueue({ label: 'disk', clock });
  const began = clock.now();
  disk.events$.subscribe(({ time, type, task }) => console.log(`${time - began} ${task?.label} ${type}`));
  work(30)
    .pipe(runOn(disk, { label: 'save' }))
    .subscribe();
  clock.flush();
}

{
  const db = new SerialQueue({ label: 'db', clock });
  const query$ = work(10).pipe(runOn(db, { label: 'query' }));
  query$.pipe(runOn(db, { label: 'transaction' })).subscribe();
  clock.flush();
}
