import { useCallback, useSyncExternalStore } from 'react';
import type { TaskStatus, WorkItem } from 'rx-dispatch/core';

export function useStatus<T>(item: WorkItem<T>): TaskStatus<T> {
  const subscribe = useCallback(
    (onChange: () => void) => {
      const subscription = item.status$.subscribe(onChange);
      return () => subscription.unsubscribe();
    },
    [item],
  );
  return useSyncExternalStore(subscribe, () => item.status);
}
