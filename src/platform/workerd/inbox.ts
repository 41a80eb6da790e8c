/** Returns what calls `fn` soon, in the request of this call. */
export function inOwnRequest(fn: () => void): () => void {
  const inbox = new Inbox();
  return () => inbox.post(fn);
}

/**
 * Runs callbacks in the request that made it, whoever posts them. On Cloudflare Workers a promise is the one way into
 * another request: what waits for it goes on in the request that made the promise. If that has ended, nothing runs.
 */
export class Inbox {
  readonly #callbacks: (() => void)[] = [];
  #open!: () => void;

  constructor() {
    this.#wait();
  }

  post(callback: () => void): void {
    if (this.#callbacks.push(callback) === 1) this.#open();
  }

  #wait(): void {
    void new Promise<void>((resolve) => (this.#open = resolve)).then(() => {
      this.#wait();
      for (const callback of this.#callbacks.splice(0)) callback();
    });
  }
}
