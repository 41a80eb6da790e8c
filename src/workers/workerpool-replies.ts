// workerpool tests a reply with `if (reply.error)`, so it takes a thrown 0, '' or false for a result of null. The
// reply itself can tell them apart, since a success has `error: null`.
// This reaches past workerpool's public interface. It only listens, and does nothing where a version lacks a part.

interface Internals {
  workers?: Thread[];
  _createWorkerHandler?: (...args: unknown[]) => Thread;
}

interface Thread {
  worker?: { on?(type: 'message', listener: (reply: Reply | null | undefined) => void): unknown } | null;
  exec?: (...args: unknown[]) => unknown;
  /** The id of the latest call. */
  lastId: number;
  /** The running calls by id. Each `promise` is the one that `pool.exec` returned. */
  processing?: Record<number, { resolver?: { promise?: object } } | undefined>;
}

interface Reply {
  id: number;
  error?: unknown;
  /** Marks a message from `workerEmit`, after which the call goes on. */
  isEvent?: boolean;
}

const watchedPools = new WeakSet<object>();
const replies = new WeakMap<object, Promise<Reply>>();

/** Listens to the threads that `pool` has, and to each thread that it starts later. */
export function watchReplies(pool: object): void {
  if (watchedPools.has(pool)) return;
  watchedPools.add(pool);
  const internals: Internals = pool;
  internals.workers?.forEach(watch);

  const createThread = internals._createWorkerHandler?.bind(pool);
  if (!createThread) return;
  internals._createWorkerHandler = (...args) => {
    const thread = createThread(...args);
    watch(thread);
    return thread;
  };
}

/**
 * For a call of `pool.exec` that gave null: resolves to null, or rejects with what the function threw. It has to wait,
 * because workerpool's listener hears the reply first, and in Chromium no later listener can get ahead of it.
 */
export async function confirmNull(call: object): Promise<null> {
  const error = (await replies.get(call))?.error;
  if (error === 0 || error === '' || error === false) throw error;
  return null;
}

function watch(thread: Thread): void {
  const exec = thread.exec?.bind(thread);
  if (!exec || !thread.worker?.on) return;
  const waiting = new Map<number, (reply: Reply) => void>();

  thread.exec = (...args) => {
    const outcome = exec(...args);
    const call = thread.processing?.[thread.lastId]?.resolver?.promise;
    if (call) replies.set(call, new Promise((resolve) => waiting.set(thread.lastId, resolve)));
    return outcome;
  };
  thread.worker.on('message', (reply) => {
    if (!reply || reply.isEvent) return;
    waiting.get(reply.id)?.(reply);
    waiting.delete(reply.id);
  });
}
