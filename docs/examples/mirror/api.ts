import type { Fetch } from 'rx-dispatch/http';
import { sha256 } from '../support/files.js';
import { okOrThrow } from '../support/http.js';

export interface RemoteFile {
  readonly path: string;
  readonly sha256: string;
}

/** The server's three calls. It knows nothing of queues or retries. */
export class Api {
  #token = '';

  constructor(readonly url: string) {}

  readonly authorize = (request: Request): Request => {
    request.headers.set('Authorization', `Bearer ${this.#token}`);
    return request;
  };

  readonly refreshToken = async (send: Fetch = fetch): Promise<void> => {
    this.#token = await (await send(`${this.url}/token`, { method: 'POST' }).then(okOrThrow)).text();
  };

  async list(): Promise<RemoteFile[]> {
    return (await this.#plain(`${this.url}/index`).then(okOrThrow)).json();
  }

  /** Rejects with an `HttpError` if the server refuses, and with an `Error` if the content is not as listed. */
  async download(file: RemoteFile, send = this.#plain): Promise<Uint8Array> {
    const response = await send(`${this.url}/files/${encodeURIComponent(file.path)}`).then(okOrThrow);
    const body = new Uint8Array(await response.arrayBuffer());
    if (sha256(body) !== file.sha256) throw new Error(`SHA-256 mismatch: ${file.path}`);
    return body;
  }

  readonly #plain: Fetch = (url) => fetch(this.authorize(new Request(url)));
}
