import { BehaviorSubject, map, of, tap } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { trackOn } from 'rx-dispatch/operators';

export function createGallery(image) {
  const queue = new ConcurrentQueue({ concurrency: 6 });
  const cache = new Map();

  return function addCell(url, show) {
    const isVisible$ = new BehaviorSubject(true);
    const load$ = image.observe(url).pipe(
      tap((value) => cache.set(url, value)),
      trackOn(queue, { key: url, priority: isVisible$.pipe(map(Number)) }),
    );
    const status$ = cache.has(url) ? of({ state: 'succeeded', value: cache.get(url) }) : load$;
    const subscription = status$.subscribe(show);
    return {
      setVisible: (isVisible) => isVisible$.next(isVisible),
      remove: () => subscription.unsubscribe(),
    };
  };
}
