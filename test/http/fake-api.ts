// A server in fake time, behind a `fetch`.
import { vi } from 'vitest';
import { ConcurrentQueue, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch, type FetchSettings, type Origins } from 'rx-dispatch/http';
import { sleep } from '../support/helpers.js';

export const URL = 'http://api.test/';
export const origins = [URL];

export type Answer = (request: Request, call: { path: string; nth: number }) => Response | Promise<Response>;

export const reply = (status: number, headers: Record<string, string> = {}, body: BodyInit | null = null) =>
  new Response(body, { status, headers });

export const json = (status: number, body: unknown, headers: Record<string, string> = {}) =>
  reply(status, { 'Content-Type': 'application/json', ...headers }, JSON.stringify(body));

/** Answers the first request for each path so, and serves all that follow. */
export const firstThenOk =
  (first: () => Response | Promise<Response>): Answer =>
  (_, { nth }) =>
    nth === 1 ? first() : reply(200);

export const post = { method: 'POST', body: 'x' };

export const later = <T>(ms: number, value: T) => sleep(ms).then(() => value);

/** `log` has each request as `path@time`. `nth` counts those of one path from 1. */
export function fakeApi(
  answer: Answer,
  options?: FetchSettings & { origins?: Origins },
  limits?: ConcurrentQueueOptions,
) {
  const began = Date.now();
  const log: string[] = [];
  const counts = new Map<string, number>();
  const queue = new ConcurrentQueue({ label: 'api', ...limits });
  async function server(request: Request) {
    const path = request.url.replace(/^.*?\/\/.*?\//, '');
    counts.set(path, (counts.get(path) ?? 0) + 1);
    log.push(`${path}@${Date.now() - began}`);
    return answer(request, { path, nth: counts.get(path)! });
  }
  const fetch = queuedFetch(queue, { ...options, origins: options?.origins ?? origins, fetch: server });
  const status = (path: string, init?: RequestInit) => fetch(URL + path, init).then(({ status }) => status);
  return {
    queue,
    log,
    server,
    fetch,
    status,
    statuses: (paths: string) => [...paths].map((path) => status(path)),
    /** So many calls at once, each to a path of its own. */
    many: (count: number) => Array.from({ length: count }, (_, index) => status(String(index))),
  };
}

/** A body that the test writes. `cancelled` is set when its reader gives it up. */
export function openBody() {
  let controller!: ReadableStreamDefaultController<Uint8Array>;
  const body = {
    cancelled: false,
    stream: new ReadableStream<Uint8Array>({
      start: (given) => void (controller = given),
      cancel: () => void (body.cancelled = true),
    }),
    write: (text: string) => controller.enqueue(new TextEncoder().encode(text)),
    end: () => controller.close(),
    fail: (error: unknown) => controller.error(error),
  };
  return body;
}

/** A body that never ends. `sent` is how many bytes have been taken from it. */
export function endlessBody(chunkSize = 65_536) {
  const body = {
    sent: 0,
    cancelled: false,
    stream: new ReadableStream<Uint8Array>(
      {
        pull(controller) {
          body.sent += chunkSize;
          controller.enqueue(new Uint8Array(chunkSize));
        },
        cancel: () => void (body.cancelled = true),
      },
      { highWaterMark: 0 },
    ),
  };
  return body;
}

/** Every backoff is then its longest: 500, 1000, 2000. */
export const noJitter = () => vi.spyOn(Math, 'random').mockReturnValue(0);
