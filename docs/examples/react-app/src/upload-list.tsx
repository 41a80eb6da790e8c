import type { TaskStatus } from 'rx-dispatch/core';
import { add, group, isPaused$, sendAgain, uploads$, type Upload } from './uploads.ts';
import { useLatest } from './use-latest.ts';
import { useStatus } from './use-status.ts';

const percent = (fraction: number) => `${Math.floor(100 * fraction)}%`;

function describe({ state, attempt, progress, error }: TaskStatus): string {
  if (state === 'waiting') return attempt === 0 ? 'Waiting' : 'Waiting to try again';
  if (state === 'running') return percent(progress);
  if (state === 'failed') return (error as Error).message;
  return state === 'succeeded' ? 'Done' : 'Cancelled';
}

function Row({ upload }: { upload: Upload }) {
  const status = useStatus(upload.item);
  const { state } = status;
  return (
    <li data-state={state}>
      <b>{upload.file.name}</b>
      <span className="faint">{describe(status)}</span>
      <progress value={status.progress} />
      {(state === 'waiting' || state === 'running') && (
        <button onClick={() => upload.item.cancel()}>Cancel</button>
      )}
      {(state === 'failed' || state === 'cancelled') && (
        <button onClick={() => sendAgain(upload)}>Retry</button>
      )}
    </li>
  );
}

export function UploadList() {
  const uploads = useLatest(uploads$, uploads$.value);
  const isPaused = useLatest(isPaused$, isPaused$.value);
  const total = useLatest(group.fraction$, 0);
  return (
    <main className="card page">
      <div className="toolbar">
        <h2>Uploads</h2>
        <button onClick={() => isPaused$.next(!isPaused)}>{isPaused ? 'Resume' : 'Pause'}</button>
        <label className="primary">
          Add files
          <input
            type="file"
            multiple
            onChange={({ target }) => {
              add(target.files ?? []);
              target.value = '';
            }}
          />
        </label>
      </div>
      {uploads.length === 0 ? (
        <p className="faint">Two files are sent at a time. They go on while you look at the other pages.</p>
      ) : (
        <p className="total">
          <progress value={total} aria-label="All files" /> {percent(total)}
        </p>
      )}
      <ul>
        {uploads.map((upload) => (
          <Row key={upload.id} upload={upload} />
        ))}
      </ul>
    </main>
  );
}
