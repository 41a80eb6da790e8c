import { useCallback, useState } from 'react';
import { first, switchMap } from 'rxjs';
import { photo$, type PhotoStatus } from './photos.ts';
import { visibilityOf } from './visibility.ts';

const LABELS = { waiting: 'Waiting', running: 'Loading', failed: 'Could not load' };

export function Photo({ id }: { id: number }) {
  const [{ state, value }, setStatus] = useState<PhotoStatus>({ state: 'idle', value: undefined });
  const load = useCallback(
    (element: HTMLElement) => {
      const isVisible$ = visibilityOf(element);
      const subscription = isVisible$
        .pipe(
          first(Boolean),
          switchMap(() => photo$(`/api/photos/${id}`, isVisible$)),
        )
        .subscribe(setStatus);
      return () => subscription.unsubscribe();
    },
    [id],
  );
  return (
    <span ref={load} className="photo" data-state={state}>
      {state === 'succeeded' ? <img src={value} alt={`Photo ${id}`} /> : LABELS[state as keyof typeof LABELS]}
    </span>
  );
}
