import { defer, mergeMap, throwError, timer, type Observable } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import type { Queue, TaskOptions } from 'rx-dispatch';
import type { Trace } from 'rx-dispatch/trace';

/** Runs `scene` to its end in virtual time, and returns what it returned. */
export const play = <T>(scene: () => T): T => new TestScheduler(() => {}).run(scene);

export const at = (time: number, action: () => unknown) => timer(time).subscribe(action);

/** Work of `ms` that fails its first `failures` attempts. */
export function work(ms: number, failures = 0): Observable<unknown> {
  return defer(() =>
    failures-- > 0 ? timer(ms).pipe(mergeMap(() => throwError(() => new Error('no')))) : timer(ms),
  );
}

export function submit(queue: Queue, label: string, ms: number | Observable<unknown>, options?: TaskOptions) {
  const source = typeof ms === 'number' ? work(ms) : ms;
  return queue.defer(() => source, { label, ...options }).subscribe({ error: () => {} });
}

export interface TraceEvent {
  ph: string;
  name: string;
  cat: string;
  tid: number;
  id: number;
  ts: number;
  dur: number;
  args: Record<string, unknown>;
}

export const eventsOf = (trace: Trace): TraceEvent[] => JSON.parse(trace.toPerfetto()).traceEvents;

/** Each lane of the Perfetto export, as `name start-end look`. */
export function lanesOf(trace: Trace): Record<string, string[]> {
  const events = eventsOf(trace);
  const bars = (tid: number) =>
    events
      .filter((event) => event.ph === 'X' && event.tid === tid)
      .map(({ name, ts, dur, cat }) => `${name} ${ts / 1000}-${(ts + dur) / 1000} ${cat}`);
  const threads = events.filter(({ name }) => name === 'thread_name');
  return Object.fromEntries(threads.map(({ tid, args }) => [args.name, bars(tid)]));
}

/** Each wait of the Perfetto export, as `label start-end kind`. */
export function waitsOf(trace: Trace): string[] {
  return eventsOf(trace).flatMap(({ ph, args, ts, name }, index, events) =>
    ph === 'b' ? [`${args.label} ${ts / 1000}-${events[index + 1]!.ts / 1000} ${name}`] : [],
  );
}
