import { isMatcher, type Matcher } from './matchers.js';
import { print } from './print.js';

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
 * Structural equality, written here because the runner, and so its own, is not known. Errors are equal if their
 * names and messages are, and a property that is `undefined` is as good as absent.
 */
export const equal = (a: unknown, b: unknown): boolean => compare(a, b, false, []);

/** As `equal`, but an asymmetric matcher, on either side and at any depth, decides about the value opposite it. */
export const matches = (a: unknown, b: unknown): boolean => compare(a, b, true, []);

function compare(a: unknown, b: unknown, askMatchers: boolean, above: [object, object][]): boolean {
  if (Object.is(a, b)) return true;
  if (askMatchers && isMatcher(a) && !isMatcher(b)) return ask(a, b);
  if (askMatchers && isMatcher(b) && !isMatcher(a)) return ask(b, a);
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || tagOf(a) !== tagOf(b)) return false;
  if (above.some(([x, y]) => x === a && y === b)) return true;
  const path: [object, object][] = [...above, [a, b]];
  if (!compare(contentsOf(a), contentsOf(b), askMatchers, path)) return false;
  if (a instanceof Error) return true;
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].every((key) =>
    compare((a as Record<string, unknown>)[key], (b as Record<string, unknown>)[key], askMatchers, path),
  );
}

function ask(matcher: Matcher, value: unknown): boolean {
  // Vitest reads the second argument as a list of custom testers, Jasmine as its `matchersUtil`, and Jest not at all.
  const tools = Object.assign([testCollections], { equals: matches, contains, pp: print });
  return Boolean(matcher.asymmetricMatch(value, tools));
}

/** Without a tester for them, Vitest's matchers take any two Maps, or any two Sets, for equal. */
function testCollections(a: unknown, b: unknown): boolean | undefined {
  return a instanceof Map || a instanceof Set ? matches(a, b) : undefined;
}

function contains(haystack: unknown, needle: unknown): boolean {
  if (typeof haystack === 'string') return haystack.includes(needle as string);
  return Array.from((haystack ?? []) as Iterable<unknown>).some((item) => matches(item, needle));
}
