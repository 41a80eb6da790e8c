import { throwError } from 'rxjs';

/** Reports a failure that has no caller the way RxJS does: `config.onUnhandledError`, or a later throw. */
export function reportUnhandled(error: unknown): void {
  throwError(() => error).subscribe();
}

/** Calls users' code from a place that must not throw. */
export function guarded(fn: () => void): void {
  try {
    fn();
  } catch (error) {
    reportUnhandled(error);
  }
}

/** Prints a warning for the programmer. This never throws, even in a test set-up whose `console.warn` does. */
export function warn(text: string): void {
  // eslint-disable-next-line no-restricted-globals -- Every other file warns through this function.
  guarded(() => console.warn(`rx-dispatch: ${text}`));
}
