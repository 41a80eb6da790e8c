import type { Observable } from 'rxjs';
import { fromFetch } from 'rxjs/fetch';

export class Refused extends Error {
  constructor(status: number) {
    super(`The server has answered ${status}.`);
  }
}

/** A request that got no answer is worth another try. */
export const retry = { count: 3, delay: 1000, when: (error: unknown) => !(error instanceof Refused) };

export function request$<T>(
  url: string,
  read: (response: Response) => Promise<T>,
  init?: RequestInit,
): Observable<T> {
  const selector = (response: Response) =>
    response.ok ? read(response) : Promise.reject(new Refused(response.status));
  return fromFetch(url, { ...init, selector });
}

/** `fetch` does not tell how far an upload has come. */
export function put(url: string, file: File, signal: AbortSignal, progress: (fraction: number) => void) {
  return new Promise<void>((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) => progress(loaded / total);
    request.onload = () => (request.status < 300 ? resolve() : reject(new Refused(request.status)));
    request.onerror = request.onabort = () => reject(new Error('The connection was lost.'));
    signal.onabort = () => request.abort();
    request.open('PUT', url);
    request.send(file);
  });
}
