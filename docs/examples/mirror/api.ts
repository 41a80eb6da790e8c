import { getText, request } from '../support/http.js';
import { sha256 } from './files.js';

export interface RemoteFile {
  readonly path: string;
  readonly sha256: string;
}

/** The server's three calls. It knows nothing of queues or retries. */
export class Api {
  #token = '';

  constructor(private readonly url: string) {}

  async refreshToken(): Promise<void> {
    this.#token = await getText(`${this.url}/token`, { method: 'POST' });
  }

  async list(): Promise<RemoteFile[]> {
    return (await this.#get('/index')).json();
  }

  /** Rejects with an `HttpError` if the server refuses, and with an `Error` if the content is not as listed. */
  async download(file: RemoteFile): Promise<Uint8Array> {
    const response = await this.#get(`/files/${encodeURIComponent(file.path)}`);
    const body = new Uint8Array(await response.arrayBuffer());
    if (sha256(body) !== file.sha256) throw new Error(`SHA-256 mismatch: ${file.path}`);
    return body;
  }

  #get(path: string): Promise<Response> {
    return request(this.url + path, { headers: { Authorization: `Bearer ${this.#token}` } });
  }
}
