import { throwError } from 'rxjs';

/** Reports a failure that has no caller the way RxJS does: `config.onUnhandledError`, or a later throw. */
export function reportUnhandled(error: unknown): void {
  throwError(() => error).subscribe();
}
