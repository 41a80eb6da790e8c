// The worker module of the tests, on Node and in the browser. Its types are in jobs.d.ts.
let calls = 0;

export const double = (value) => value * 2;
export const count = () => ++calls;
export const notAFunction = 1;
export const sum = (bytes) => bytes.reduce((total, byte) => total + byte, 0);
export const echo = (value) => value;
export const uncloneable = () => () => {};
export const stride = (range) => range;

export async function wait({ ms, value }) {
  await new Promise((resolve) => setTimeout(resolve, ms));
  return value;
}

export function fail(message) {
  throw new RangeError(message);
}

export function raise(value) {
  throw value;
}

export function failAtZero({ start }) {
  if (start === 0) throw new RangeError('zero');
  for (;;);
}

/** Counts in shared memory for ever, so a test can see whether the thread still runs. */
export function spin(counter) {
  for (;;) if (counter) Atomics.add(counter, 0, 1);
}

/** Returns only once `parties` calls are inside it at the same time. */
export function meet({ counter, parties }) {
  Atomics.add(counter, 0, 1);
  while (Atomics.load(counter, 0) < parties);
  return true;
}

/** Ends its thread the first `times` times. */
export function exit({ counter, times }) {
  if (Atomics.add(counter, 0, 1) < times) process.exit(3);
  return 'survived';
}

export function hoard() {
  for (const kept = []; ;) kept.push(new Array(10_000).fill(kept.length));
}
