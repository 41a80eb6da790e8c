import { DispatchError } from '../common/errors.js';
import type { Task } from '../tasks/task.js';

/**
 * How a request's attempt fails, as far as events, traces and groups see. The client's own error may hold the whole
 * URL, so only the caller gets that.
 */
export class RequestError extends DispatchError {
  override name = 'RequestError';
  /** The status of the response, or 0 if none came. */
  readonly status: number;
  readonly #original: unknown;

  constructor({ node, title, label }: Task, fate: string, status: number, original?: unknown) {
    super(`${node.title}: ${title} ${fate}.`, { queue: node.label, task: label });
    this.status = status;
    this.#original = original;
  }

  /** What the caller is to get for an error of the task's. */
  static unwrap(error: unknown): unknown {
    return error instanceof RequestError ? (error.#original ?? error) : error;
  }
}
