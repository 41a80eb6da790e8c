import assert from 'node:assert/strict';
import { groupBy, lastValueFrom, mergeMap, of, toArray } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap, runOn } from 'rx-dispatch/operators';
import { cases, mostHeld } from './through-operators.mjs';

for (const name of Object.keys(cases)) {
  const most = await mostHeld(name);
  assert.ok(most < 60, `Through ${name}, the pipe held ${most} items.`);
}

// A group is known by a field that RxJS does not promise either.
const groups = of('a').pipe(groupBy(String));
const stage = dispatchMap(new SerialQueue(), (group) => group);
assert.deepEqual(await lastValueFrom(groups.pipe(stage, toArray())), ['a']);
await assert.rejects(lastValueFrom(groups.pipe(mergeMap(runOn(new SerialQueue())))), /a group of groupBy/);
