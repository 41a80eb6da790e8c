import { fromEvent, map, merge, startWith } from 'rxjs';

export const isOffline$ = merge(fromEvent(window, 'online'), fromEvent(window, 'offline')).pipe(
  startWith(null),
  map(() => !navigator.onLine),
);
