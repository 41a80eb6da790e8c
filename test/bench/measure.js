/* global gc */
export const task = async () => 1;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Seeded numbers from 0 to 1, so that every contender gets the same ones. */
export function randoms(count) {
  let state = 1;
  return Array.from({ length: count }, () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647);
}

/** Submits `size` things at once, and waits for all. */
export function atOnce(size, submit) {
  const all = new Array(size);
  for (let index = 0; index < size; index++) all[index] = submit(index);
  return Promise.all(all);
}

/** Microseconds for each of `size` tasks: the median of `runs`, after some to warm up. */
export async function microsecondsEach(
  run,
  size,
  { runs = 7, warmUps = 2, warmUpSize = size, collect = false } = {},
) {
  for (let count = 0; count < warmUps; count++) await run(warmUpSize);
  const times = [];
  while (times.length < runs) {
    if (collect) gc();
    const start = performance.now();
    await run(size);
    times.push(((performance.now() - start) * 1000) / size);
  }
  return median(times);
}

export function heapInUse() {
  gc();
  return process.memoryUsage().heapUsed;
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The longest time in milliseconds between two ticks of a 1 ms interval, while `run` lasts. */
export async function longestStall(run) {
  let [last, longest] = [performance.now(), 0];
  const tick = () => ([last, longest] = [performance.now(), Math.max(longest, performance.now() - last)]);
  const interval = setInterval(tick, 1);
  await run();
  tick();
  clearInterval(interval);
  return longest;
}

/** The milliseconds for which the event loop is not idle, while `run` lasts. */
export async function busyTime(run) {
  // The loop has no figures before its first turn.
  await sleep(0);
  const before = performance.eventLoopUtilization();
  await run();
  return performance.eventLoopUtilization(before).active;
}
