import 'zone.js';
import { lastValueFrom, map, observeOn, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';

const inZone = <T>(name: string, fn: () => T): T => Zone.root.fork({ name }).run(fn);
const zoneName = () => Zone.current.name;

describe('under zone.js', () => {
  it("runs each task in its submitter's zone, not in that of the task before", async () => {
    const queue = new SerialQueue();
    const slow = () => new Promise((resolve) => setTimeout(() => resolve(zoneName()), 5));
    const names = await Promise.all([
      inZone('run', () => queue.run(slow)),
      inZone('dispatch', () => queue.dispatch(zoneName).wait()),
      inZone('delayed', () => queue.run(zoneName, { delay: 5 })),
      inZone('operator', () => lastValueFrom(of(1).pipe(dispatchMap(queue, () => of(zoneName()))))),
      inZone('scheduler', () => lastValueFrom(of(1).pipe(observeOn(queue), map(zoneName)))),
      queue.run(zoneName),
    ]);
    expect(names).toEqual(['run', 'dispatch', 'delayed', 'operator', 'scheduler', '<root>']);
  });

  it('runs a retry and its recover in that zone too', async () => {
    const queue = new SerialQueue({ suspended: true });
    const seen: string[] = [];
    const work = ({ attempt }: { attempt: number }) => {
      seen.push(zoneName());
      if (attempt === 1) throw new Error('expired');
    };
    const done = inZone('app', () => queue.run(work, { retry: { recover: () => seen.push(zoneName()) } }));
    inZone('other', () => queue.resume());
    await done;
    expect(seen).toEqual(['app', 'app', 'app']);
  });

  it('leaves the zone for a detached task', async () => {
    const queue = new SerialQueue();
    expect(await inZone('app', () => queue.run(zoneName, { detached: true }))).toBe('<root>');
  });
});
