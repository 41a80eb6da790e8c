import { ReplaySubject, type Observable } from 'rxjs';

export const INTERRUPTED = 130;

/** Runs `job` with a stream that emits at the first Ctrl-C. A second Ctrl-C ends the process at once. */
export async function withCtrlC<T>(job: (ctrlC$: Observable<void>) => Promise<T>): Promise<T> {
  const ctrlC$ = new ReplaySubject<void>(1);
  let firstAt: number | undefined;
  const onSignal = () => {
    if (firstAt === undefined) {
      firstAt = performance.now();
      ctrlC$.next();
    }
    // npm passes on the signal that the terminal has sent already, so one Ctrl-C can come twice.
    if (performance.now() - firstAt > 500) process.exit(INTERRUPTED);
  };
  process.on('SIGINT', onSignal);
  try {
    return await job(ctrlC$);
  } finally {
    // After a Ctrl-C the process is about to end, and the signal's echo must not cut that short.
    if (firstAt === undefined) process.off('SIGINT', onSignal);
  }
}
