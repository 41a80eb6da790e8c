import { hasMethod } from '../common/check.js';

/** An asymmetric matcher of Vitest, Jest or Jasmine, such as `expect.any(Number)`. */
export interface Matcher {
  asymmetricMatch(value: unknown, tools: unknown): unknown;
  jasmineToString?(print: (value: unknown) => string): string;
  /** Vitest and Jest have this on some matchers. The others have a name, from `toString`, and a `sample`. */
  toAsymmetricMatcher?(): string;
  toString(): string;
  readonly sample?: unknown;
}

export const isMatcher = (value: unknown): value is Matcher => hasMethod(value, 'asymmetricMatch');

/** The matcher in its runner's own words. */
export function describeMatcher(matcher: Matcher, print: (value: unknown) => string): string {
  if (matcher.jasmineToString) return matcher.jasmineToString(print);
  if (matcher.toAsymmetricMatcher) return matcher.toAsymmetricMatcher();
  const name = matcher.toString === Object.prototype.toString ? 'a matcher' : matcher.toString();
  return matcher.sample === undefined ? name : `${name} ${print(matcher.sample)}`;
}
