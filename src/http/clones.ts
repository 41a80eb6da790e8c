// Some versions of Node, such as 22.17.1, cancel a body that nobody is reading yet when its clone is collected.

/** For each body, the clone that has to live as long as that body does. */
const clones = /* @__PURE__ */ new WeakMap<ReadableStream, object>();

/** `message.clone()`, or what `clone` gives in its place. */
export function cloneOf<T extends Request | Response>(message: T, clone = (): T => message.clone() as T): T {
  const copy = clone();
  // Cloning has given `message` a new stream.
  if (message.body) clones.set(message.body, copy);
  return copy;
}

/** Lets a user's callback call `request.clone()`, as to sign the body. */
export function withSafeClone(request: Request): Request {
  if (!request.body) return request;
  const plainClone = request.clone.bind(request);
  const value = (): Request => withSafeClone(cloneOf(request, plainClone));
  return Object.defineProperty(request, 'clone', { value, configurable: true, writable: true });
}
