import assert from 'node:assert/strict';
import { cases, mostHeld } from './through-operators.mjs';

for (const name of Object.keys(cases)) {
  const most = await mostHeld(name);
  assert.ok(most < 60, `Through ${name}, the pipe held ${most} items.`);
}
