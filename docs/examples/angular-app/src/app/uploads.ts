import { AsyncPipe } from '@angular/common';
import { HttpClient, HttpEventType, type HttpEvent } from '@angular/common/http';
import { Component, inject, signal } from '@angular/core';
import { map, type Observable } from 'rxjs';
import { injectQueue, queueState } from 'rx-dispatch/angular';
import type { TaskStatus } from 'rx-dispatch/core';
import { trackOn } from 'rx-dispatch/operators';

interface Upload {
  readonly name: string;
  readonly status$: Observable<string>;
  cancel(): void;
}

@Component({
  selector: 'app-uploads',
  imports: [AsyncPipe],
  template: `
    <input #picker type="file" multiple (change)="add(picker.files!)" />
    <p>{{ state().running }} sending, {{ state().waiting }} waiting</p>
    @if (state().suspended) {
      <button (click)="queue.resume()">Resume</button>
    } @else {
      <button (click)="queue.suspend()">Pause</button>
    }
    @for (upload of uploads(); track upload) {
      <li>
        {{ upload.name }}: {{ upload.status$ | async }} <button (click)="upload.cancel()">Cancel</button>
      </li>
    }
  `,
})
export class Uploads {
  private readonly http = inject(HttpClient);
  readonly queue = injectQueue({ concurrency: 2 });
  readonly state = queueState(this.queue);
  readonly uploads = signal<Upload[]>([]);

  add(files: FileList): void {
    const added = Array.from(files, (file) => this.upload(file));
    this.uploads.update((uploads) => [...uploads, ...added]);
  }

  private upload(file: File): Upload {
    const url = `/api/files/${encodeURIComponent(file.name)}`;
    const controller = new AbortController();
    const status$ = this.http
      .put(url, file, { observe: 'events', reportProgress: true })
      .pipe(trackOn(this.queue, { signal: controller.signal }), map(describe));
    return { name: file.name, status$, cancel: () => controller.abort() };
  }
}

function describe({ state, value }: TaskStatus<HttpEvent<unknown>>): string {
  const isSending = state === 'running' && value?.type === HttpEventType.UploadProgress;
  return isSending ? `${Math.round((100 * value.loaded) / (value.total || 1))}%` : state;
}
