import { retryAfter } from 'rx-dispatch';

/** An answer that is not 2xx. */
export class HttpError extends Error {
  readonly status: number;
  /** The milliseconds that `Retry-After` asks for, if it is there. */
  readonly retryAfter: number | undefined;

  constructor(response: Response) {
    super(`HTTP ${response.status}`);
    this.status = response.status;
    this.retryAfter = retryAfter(response.headers);
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): error is HttpError =>
  error instanceof HttpError && statuses.includes(error.status);

/** Throws an `HttpError` unless the answer is 2xx. */
export async function okOrThrow(response: Response): Promise<Response> {
  if (response.ok) return response;
  await response.body?.cancel();
  throw new HttpError(response);
}

export const getText = async (url: string | URL, init?: RequestInit): Promise<string> =>
  (await fetch(url, init).then(okOrThrow)).text();
