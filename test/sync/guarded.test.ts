import { of } from 'rxjs';
import { Guarded } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { latch, outcomes, settle, thrower } from '../support/helpers.js';

describe('Guarded', () => {
  it('overlaps reads, and runs writes alone and in order', async () => {
    const guarded = new Guarded<string[]>([]);
    const gate = latch();
    const log: string[] = [];
    const read = () => guarded.read(async (list) => (log.push(`read ${list.length}`), gate.wait()));
    const all = [read(), read(), guarded.write((list) => (log.push('write'), list.push('x'))), read()];
    await settle();
    expect(log).toEqual(['read 0', 'read 0']);
    gate.open();
    await Promise.all(all);
    expect(log.slice(2)).toEqual(['write', 'read 1']);
  });

  it('stores what update returns, unless it fails or times out', async () => {
    const guarded = new Guarded(0);
    const late = latch<number>();
    const updates = [
      guarded.update((n) => n + 1),
      guarded.update(async (n) => n + 1),
      guarded.update((n) => of(0, n + 1)),
      guarded.update(thrower('no')),
      guarded.update(late.wait, { timeout: 1 }),
    ];
    expect(await outcomes(updates)).toEqual([1, 2, 3, 'no', 'TimeoutError']);
    late.open(99);
    expect(await guarded.read((n) => n)).toBe(3);
  });
});
