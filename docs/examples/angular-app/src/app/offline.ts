import { isPlatformBrowser } from '@angular/common';
import { inject, PLATFORM_ID } from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import { EMPTY, fromEvent, map, merge, startWith, type Observable } from 'rxjs';

export function injectIsOffline(): Observable<boolean> {
  if (!isPlatformBrowser(inject(PLATFORM_ID))) return EMPTY;
  return merge(fromEvent(window, 'online'), fromEvent(window, 'offline')).pipe(
    startWith(null),
    map(() => !navigator.onLine),
    takeUntilDestroyed(),
  );
}
