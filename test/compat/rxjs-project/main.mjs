import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { groupBy, lastValueFrom, of, toArray } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { dispatchMap } from 'rx-dispatch/operators';
import { cases, mostHeld } from './through-operators.mjs';

for (const name of Object.keys(cases)) {
  const most = await mostHeld(name);
  assert.ok(most < 60, `Through ${name}, the pipe held ${most} items.`);
}

// A group is known by a field that RxJS does not promise either.
const warn = mock.method(console, 'warn', () => {});
const stage = dispatchMap(new SerialQueue(), (group) => group);
await lastValueFrom(of('a').pipe(groupBy(String), stage, toArray()));
assert.match(warn.mock.calls[0].arguments[0], /a group of groupBy/);
