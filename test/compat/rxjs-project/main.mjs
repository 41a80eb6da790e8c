import assert from 'node:assert/strict';
import { groupBy, lastValueFrom, mergeMap, of, toArray } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap, pullFrom, runOn } from 'rx-dispatch/operators';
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

// So is whether an operator may catch an error.
let isClosed = false;
async function* rows() {
  try {
    for (;;) yield 'a';
  } finally {
    await new Promise((resolve) => setTimeout(resolve, 10));
    isClosed = true;
  }
}
const failing = dispatchMap(new SerialQueue(), () => Promise.reject(new Error('failed')));
await assert.rejects(lastValueFrom(pullFrom(rows).pipe(groupBy(String), mergeMap(failing))), /failed/);
assert.ok(isClosed);
