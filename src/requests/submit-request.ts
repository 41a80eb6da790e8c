import { catchError, finalize, throwError, type MonoTypeOperatorFunction, type Observable } from 'rxjs';
import { check } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import type { RetryOptions } from '../queues/types.js';
import { aQueue } from '../sync/notify.js';
import { Exchange, type Tries } from './exchange.js';
import { RequestError, type Trouble } from './failure.js';
import { ServerLimits } from './limits/server-limits.js';
import { checkTask, type RequestRetryOptions, type RequestTaskOptions } from './options.js';
import type { Refresher } from './refresher.js';

/** A request, as its entry describes it. */
export interface Call<T> {
  /** The entry's function, for errors. */
  readonly where: string;
  readonly method: string;
  readonly url: string;
  /** False if its body is a stream. */
  readonly isRepeatable: boolean;
  readonly task: RequestTaskOptions | undefined;
  readonly signal?: AbortSignal | undefined;
  /** `run` gets a view that passes the hold, and keeps to the request's `timeout`. */
  readonly refresh: { readonly refresher: Refresher; run(queue: Queue): unknown } | undefined;
  /** Makes one attempt, which has the slot until it ends. */
  send(exchange: Exchange): Observable<T>;
}

/** From now on `cost` may name the units that headers do, on `queue` and its views. */
export function prepareQueue(queue: Queue): void {
  ServerLimits.of(queue.core);
}

/** Each subscription is a task on `queue`, with the retries and holds that HTTP calls for. */
export function submitRequest<T>(queue: Queue, call: Call<T>, options: RequestRetryOptions): Observable<T> {
  const { where, task, signal, refresh, isRepeatable } = call;
  const { retries = 3, maxDelay = 60_000 } = options;
  check(where, 'queue(request)', queue, aQueue);
  checkTask(where, 'task(request)', task);
  prepareQueue(queue);
  const used = { refused: 0, unauthorized: 0, passing: 0 };
  const tries: Tries = { retries, maxDelay, isRepeatable, refresher: refresh?.refresher, used };
  let latest: Exchange;

  // An exchange decides whether it is retried, since it must know what to do with the response. These only say how.
  const ruleFor = (trouble: Trouble, how: RetryOptions): RetryOptions => ({
    count: Infinity,
    when: (error) => error instanceof RequestError && error.nextTry?.trouble === trouble,
    delay: (error: RequestError) => error.nextTry?.delay,
    ...how,
  });
  function recover(_: unknown, view: Queue): unknown {
    const { task: failed } = latest.attempt;
    const run = (): unknown => refresh?.run(view.with({ timeout: timeoutOf(queue, task) }));
    const wrap = (error: unknown): Error =>
      new RequestError(failed, 'got HTTP 401, and refresh() failed', undefined, error);
    return refresh?.refresher.renew(latest.version, failed, run).pipe(mapError(wrap));
  }
  const retry = [
    ruleFor('refused', { suspend: true }),
    ruleFor('unauthorized', { recover, resumeOn: 'start' }),
    ruleFor('passing', {}),
  ];

  return queue
    .defer(
      (context) => {
        const exchange = (latest = new Exchange(context, tries));
        const failure = exchange.begin();
        return (failure ? throwError(() => failure) : call.send(exchange)).pipe(
          finalize(() => exchange.end()),
        );
      },
      { ...task, label: task?.label ?? labelOf(call), signal, retry },
    )
    .pipe(mapError((error) => RequestError.unwrap(error)));
}

const mapError = <T>(project: (error: unknown) => unknown): MonoTypeOperatorFunction<T> =>
  catchError((error) => throwError(() => project(error)));

export const timeoutOf = (queue: Queue, task: RequestTaskOptions | undefined): number | undefined =>
  task?.timeout ?? queue.policy?.options.timeout;

/** With no path, since some APIs have their token there. */
function labelOf({ method, url }: Call<unknown>): string {
  const host = /^(?:\w+:)?\/\/(?:[^/?#]*@)?([^/?#]+)/.exec(url)?.[1];
  return host ? `${method} ${host}` : method;
}
