import { BehaviorSubject } from 'rxjs';
import {
  ConcurrentQueue,
  DispatchGroup,
  retries,
  suspendWhile,
  workItems,
  type WorkItem,
} from 'rx-dispatch/core';
import { put, retry } from './http.ts';
import { isOffline$ } from './offline.ts';

export interface Upload {
  readonly id: number;
  readonly file: File;
  readonly item: WorkItem<void>;
}

export const uploads$ = new BehaviorSubject<readonly Upload[]>([]);
export const isPaused$ = new BehaviorSubject(false);
export const group = new DispatchGroup();

const queue = new ConcurrentQueue({ label: 'uploads', concurrency: 2, features: [retries, workItems] });
suspendWhile(queue, isPaused$);
suspendWhile(queue, isOffline$);

function send(file: File): WorkItem<void> {
  const url = `/api/files/${encodeURIComponent(file.name)}`;
  const item = queue.dispatch(({ signal, progress }) => put(url, file, signal, progress), { group, retry });
  // A group starts its counts afresh after a `wait`. So the bar begins at 0 again when all files have ended.
  if (group.pending === 1) void group.wait();
  return item;
}

export function add(files: Iterable<File>): void {
  const uploads = uploads$.value;
  const added = Array.from(files, (file, index) => ({ id: uploads.length + index, file, item: send(file) }));
  uploads$.next([...uploads, ...added]);
}

export function sendAgain(upload: Upload): void {
  uploads$.next(uploads$.value.with(upload.id, { ...upload, item: send(upload.file) }));
}
