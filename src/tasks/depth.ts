import { bindToCaller } from './scope.js';

/** Each level is some dozens of frames, with RxJS's and the user's. */
const DEEPEST = 40;

let depth = 0;
const putOff: (() => void)[] = [];

/**
 * Calls `fn` at once, unless the stack is deep in such calls: then it is called when they have returned, and
 * before the outermost does. Tasks nested in each other pass on values, ends and cancellations by recursion.
 */
export function withinDepth<A, B>(fn: (a: A, b: B) => void, a: A, b: B): void {
  // Once one call waits, all do, or a task's end could overtake its last value.
  if (depth >= DEEPEST || (depth > 0 && putOff.length > 0)) return putOffCall(fn, a, b);
  depth++;
  try {
    fn(a, b);
    if (depth === 1) while (putOff.length > 0) putOff.shift()?.();
  } finally {
    depth--;
  }
}

function putOffCall<A, B>(fn: (a: A, b: B) => void, a: A, b: B): void {
  putOff.push(bindToCaller(() => fn(a, b)));
}
