// Space out a loop, and debounce with a delayed task. The argument is the interval in milliseconds.
import { SerialQueue, type WorkItem } from 'rx-dispatch';

const PACE = Number(process.argv[2] ?? 2000);

const paced = new SerialQueue({ label: 'paced', rateLimit: { limit: 1, per: PACE } });
const began = paced.now();
for (const item of ['a', 'b', 'c']) {
  await paced.run(() => console.log(`${item} at ${paced.now() - began} ms`));
}

const saves = new SerialQueue({ label: 'saves' });
let pending: WorkItem | undefined;

function saveSoon(draft: string): void {
  pending?.cancel();
  pending = saves.dispatch(() => console.log(`saved "${draft}"`), { delay: PACE / 4 });
}

for (const draft of ['H', 'Hel', 'Hello']) saveSoon(draft);
await saves.whenIdle();
