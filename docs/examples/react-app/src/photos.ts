import { LRUCache } from 'lru-cache';
import { defer, map, of, tap, type Observable } from 'rxjs';
import { ConcurrentQueue, events, keys, QoS, retries, suspendWhile, type TaskStatus } from 'rx-dispatch/core';
import { trackOn } from 'rx-dispatch/operators';
import { request$, retry } from './http.ts';
import { isOffline$ } from './offline.ts';

export type PhotoStatus = Pick<TaskStatus<string>, 'state' | 'value'>;

export const photos = new ConcurrentQueue({
  label: 'photos',
  concurrency: 6,
  features: [events, keys, retries],
});
suspendWhile(photos, isOffline$);
const cache = new LRUCache<string, string>({ max: 1000, dispose: (src) => URL.revokeObjectURL(src) });

export function photo$(url: string, isVisible$: Observable<boolean>): Observable<PhotoStatus> {
  const priority = isVisible$.pipe(map((isVisible) => (isVisible ? QoS.userInitiated : QoS.background)));
  const load$ = request$(url, (response) => response.blob()).pipe(
    map((blob) => URL.createObjectURL(blob)),
    tap((src) => cache.set(url, src)),
    trackOn(photos, { key: url, priority, retry }),
  );
  return defer(() => (cache.has(url) ? of({ state: 'succeeded', value: cache.get(url) } as const) : load$));
}
