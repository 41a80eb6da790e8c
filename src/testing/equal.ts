const tagOf = (value: object): string => Object.prototype.toString.call(value);

/** What an object holds besides its enumerable properties. */
function contentsOf(value: object): unknown {
  if (value instanceof Error) return [value.name, value.message];
  if (value instanceof Date) return value.getTime();
  if (value instanceof RegExp || value instanceof URL) return String(value);
  if (value instanceof Map || value instanceof Set) return [...(value as Iterable<unknown>)];
  if (value instanceof ArrayBuffer) return [...new Uint8Array(value)];
  return Array.isArray(value) ? value.length : undefined;
}

/**
 * Structural equality, written here because the runner, and so its matcher, is not known. Errors are equal if
 * their names and messages are, and a property that is `undefined` is as good as absent.
 */
export function equal(a: unknown, b: unknown, above: [object, object][] = []): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || tagOf(a) !== tagOf(b)) return false;
  if (above.some(([x, y]) => x === a && y === b)) return true;
  const path: [object, object][] = [...above, [a, b]];
  if (!equal(contentsOf(a), contentsOf(b), path)) return false;
  if (a instanceof Error) return true;
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].every((key) =>
    equal((a as Record<string, unknown>)[key], (b as Record<string, unknown>)[key], path),
  );
}
