import { lastValueFrom, toArray, type Observable } from 'rxjs';
import { afterEach, beforeEach, vi } from 'vitest';

/** Runs each test of the file on fake timers. Returns the warnings of the test under way. */
export function useFakeTime() {
  const warnings: string[] = [];
  beforeEach(() => {
    warnings.length = 0;
    vi.useFakeTimers();
    vi.spyOn(console, 'warn').mockImplementation((text) => void warnings.push(text));
  });
  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
  return warnings;
}

/** How each promise stands once `ms` have passed: its value, its error's name, or "pending". */
export async function after(ms: number, ...promises: Promise<unknown>[]) {
  const states: unknown[] = promises.map(() => 'pending');
  promises.forEach((promise, index) =>
    promise.then(
      (value) => (states[index] = value),
      (error) => (states[index] = error?.name ?? error),
    ),
  );
  await vi.advanceTimersByTimeAsync(ms);
  return [...states];
}

/** All values of `source` once 10 ms have passed, or else how it stands, as `after` says that. */
export const valuesOf = async (source: Observable<unknown>) =>
  (await after(10, lastValueFrom(source.pipe(toArray()))))[0];
