import { useEffect, useRef, useState } from 'react';
import { of, Subject } from 'rxjs';
import { retries, SerialQueue, suspendWhile } from 'rx-dispatch/core';
import { latestMap, runOn } from 'rx-dispatch/operators';
import { request$, retry } from './http.ts';
import { isOffline$ } from './offline.ts';

const note$ = (init?: RequestInit) => request$('/api/note', (response) => response.text(), init);

const notes = new SerialQueue({ label: 'notes', features: [retries] });
suspendWhile(notes, isOffline$);

/** Returns what takes each edit. `onSaved` gets the text that the server has, or null after a failure. */
function useAutosave(onSaved: (text: string | null) => void): (text: string) => void {
  const edits = useRef<Subject<string>>(null);
  useEffect(() => {
    const edits$ = (edits.current = new Subject<string>());
    const save = (body: string) => note$({ method: 'PUT', body });
    // A save that gets no answer is tried for as long as it takes, since no later edit may come.
    const options = { retry: { ...retry, count: Infinity }, catchError: () => of(null) };
    edits$.pipe(latestMap(notes, save, options)).subscribe(onSaved);
    // Complete, and do not unsubscribe: that would cancel the last edit's save.
    return () => edits$.complete();
  }, [onSaved]);
  return (text) => edits.current?.next(text);
}

export function Note() {
  const [text, setText] = useState<string>();
  const [saved, setSaved] = useState<string | null>();
  const edit = useAutosave(setSaved);

  useEffect(() => {
    // On the same queue, so that it comes after the saves of an earlier visit.
    const subscription = note$()
      .pipe(runOn(notes, { retry }))
      .subscribe({
        next(loaded) {
          setText(loaded);
          setSaved(loaded);
        },
        error: () => setSaved(null),
      });
    return () => subscription.unsubscribe();
  }, []);

  const state = text === undefined ? 'Loading' : text === saved ? 'Saved' : 'Saving';
  return (
    <main className="card page">
      <div className="toolbar">
        <h2>Note</h2>
        <p className="faint" role="status">
          {saved === null ? 'The note could not be loaded or saved' : state}
        </p>
      </div>
      <textarea
        aria-label="Note"
        value={text ?? ''}
        disabled={text === undefined}
        onChange={({ target }) => {
          setText(target.value);
          edit(target.value);
        }}
      />
    </main>
  );
}
