import { retryAfter } from 'rx-dispatch';

/** An answer that is not 2xx. */
export class HttpError extends Error {
  readonly status: number;
  /** The milliseconds that `Retry-After` asks for, if it is there. */
  readonly retryAfter: number | undefined;

  constructor(response: Response) {
    super(`HTTP ${response.status}`);
    this.status = response.status;
    this.retryAfter = retryAfter(response.headers.get('Retry-After'));
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): error is HttpError =>
  error instanceof HttpError && statuses.includes(error.status);

/** `fetch`, which throws an `HttpError` unless the answer is 2xx. */
export async function request(url: string | URL, init?: RequestInit): Promise<Response> {
  const response = await fetch(url, init);
  if (response.ok) return response;
  await response.body?.cancel();
  throw new HttpError(response);
}

export const getText = async (url: string | URL, init?: RequestInit): Promise<string> =>
  (await request(url, init)).text();
