// A program pays only for what it imports. These checks bundle programs against the package installed in `project`.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, kilobytes, schedulerFrom } from '../support/bundles.js';
import { root } from '../support/projects.js';

/** The most that `SerialQueue` and `runOn` may weigh from each entry, in kB gzipped. These guard against accidents. */
const SIZE_LIMITS = { 'rx-dispatch/core': 19, 'rx-dispatch': 40 };

/** For each export that has to be asked for, the paths in `src/` whose code no other export may bring along. */
const OWN_CODE = {
  workItems: ['queues/work-item'],
  retries: ['failures/rules', 'failures/loop', 'failures/queue-hold', 'queues/retries', 'watchdog/hold'],
  keys: ['features/key/'],
  backlogs: ['features/backlog', 'engine/startable'],
  rateLimits: ['queues/rate-limit'],
  reentrancy: ['features/reentrant'],
  deadlockCheck: ['features/deadlock/', 'watchdog/own-idle'],
  events: ['features/events'],
  descriptions: ['queues/describe'],
  closing: ['features/close'],
  fairness: ['features/fair', 'engine/fair-ranking'],
  cloudflareWorkers: ['features/cloudflare-workers', 'platform/workerd/heartbeat'],
  frameQueue: ['features/periods/frame-rule', 'platform/periods/frames'],
  idleQueue: ['features/periods/idle-rule', 'platform/periods/idle-time'],
  Pace: ['pace/'],
  Quota: ['sync/quota', 'features/cost', 'engine/bucket', 'engine/remainder'],
};

/** A breaker brings the hold of retries, and so cannot be one of `OWN_CODE`. */
const BREAKER_CODE = ['failures/breaker', 'failures/circuit', 'failures/queue-circuit', 'failures/ramp'];

/** A queue with no features has code from these folders alone, so a file in a new folder is held to that too. */
const CORE_CODE = [
  ...['common/', 'engine/', 'platform/', 'queues/', 'tasks/', 'sync/dispatch-group', 'sync/notify'],
  ...['delay', 'max-wait', 'signal', 'timeout'].map((option) => `features/${option}.ts`),
];

/** The names declared at the top level of `code`. A bundler adds a number to a name that is taken. */
const namesIn = (code: string) =>
  [...code.matchAll(/^(?:export )?(?:abstract )?(?:var|const|class|function) (\w+?)\d*\b/gm)].map(
    ([, name]) => name!,
  );

/** The package is built into chunks, which hide the files. So a file is known by the names that only it declares. */
const filesByName = new Map<string, string[]>();
for (const file of readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })) {
  if (!file.endsWith('.ts')) continue;
  for (const name of new Set(namesIn(readFileSync(join(root, 'src', file), 'utf8'))))
    filesByName.set(name, [...(filesByName.get(name) ?? []), file]);
}

function filesIn(project: string, contents: string): string[] {
  const candidates = namesIn(bundle(project, contents)).map((name) => filesByName.get(name) ?? []);
  return [...new Set(candidates.filter((files) => files.length === 1).flat())];
}

const isUnder = (paths: string[]) => (file: string) => paths.some((path) => file.startsWith(path));

export function checkSizes(project: string): void {
  for (const [entry, limit] of Object.entries(SIZE_LIMITS)) {
    const size = kilobytes(project, schedulerFrom(entry));
    assert.ok(size <= limit, `SerialQueue and runOn from '${entry}' are ${size} kB, and may be ${limit} kB.`);
  }
}

export function checkFeaturesAreShakenOut(project: string): void {
  const filesWith = (...names: string[]) =>
    filesIn(project, schedulerFrom('rx-dispatch/core', 'ConcurrentQueue', ...names));
  assert.deepEqual(
    filesWith().filter((file) => !isUnder(CORE_CODE)(file)),
    [],
  );
  for (const [name, paths] of Object.entries(OWN_CODE)) {
    const others = Object.keys(OWN_CODE).filter((other) => other !== name);
    assert.deepEqual(filesWith(...others).filter(isUnder(paths)), [], `Bundled without ${name}.`);
    // Or a file that has moved would pass for code that is gone.
    const files = filesWith(name);
    for (const path of paths) assert.ok(files.some(isUnder([path])), `${name} brings nothing of ${path}.`);
  }
  const fromRoot = filesIn(project, schedulerFrom('rx-dispatch', 'ConcurrentQueue'));
  assert.deepEqual(fromRoot.filter(isUnder(OWN_CODE.Quota)), [], 'Bundled without Quota.');
  assert.deepEqual(
    fromRoot.filter(isUnder([...OWN_CODE.Pace, ...BREAKER_CODE])),
    [],
    'Bundled without Pace or Breaker.',
  );
  const ofPages = isUnder(['features/periods/', 'platform/periods/', 'queues/suspend-while']);
  assert.deepEqual(
    [...fromRoot, ...filesWith('mainQueue')].filter(ofPages),
    [],
    'Bundled without frameQueue or idleQueue.',
  );
  const withoutRequests = `export * from 'rx-dispatch'; export * from 'rx-dispatch/operators';`;
  assert.doesNotMatch(bundle(project, withoutRequests), /structured-headers/, 'Bundled without requests.');
  assert.match(bundle(project, `export * from 'rx-dispatch/http';`), /structured-headers/);
  const ofBreaker = isUnder(BREAKER_CODE);
  assert.deepEqual(filesWith(...Object.keys(OWN_CODE)).filter(ofBreaker), [], 'Bundled without Breaker.');
  assert.ok(filesWith('Breaker').some(ofBreaker), 'Breaker brings nothing of its own.');
}
