/** Says what a value must be, or returns undefined if it is fine. `range` marks the right type out of range. */
export type Rule = (value: unknown) => { expected: string; range?: boolean; advice?: string } | undefined;

const LONGEST_SHOWN = 100;

export function show(value: unknown): string {
  if (typeof value === 'string')
    return JSON.stringify(value.length > LONGEST_SHOWN ? `${value.slice(0, LONGEST_SHOWN)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (value instanceof Date) return String(value);
  if (typeof value === 'object' && value) return Array.isArray(value) ? 'an array' : 'an object';
  return String(value);
}

/** Throws a `TypeError` or `RangeError` that says where, which value, and what it must be. */
export function check(where: string, name: string, value: unknown, rule: Rule, details?: ErrorOptions): void {
  const fault = rule(value);
  if (!fault) return;
  const message = `${where}: "${name}" must be ${fault.expected}, but is ${show(value)}.${fault.advice ? ` ${fault.advice}` : ''}`;
  throw fault.range ? new RangeError(message, details) : new TypeError(message, details);
}

/** What other libraries call our options. */
const SYNONYMS: Partial<Record<string, string>> = {
  maxConcurrent: 'concurrency',
  maxConcurrency: 'concurrency',
  concurrent: 'concurrency',
  intervalCap: 'rateLimit',
  retries: 'retry',
  name: 'label',
};

/** Checks an optional bag of options. An option that is `undefined` is absent; an unknown one is an error. */
export function checkOptions(where: string, options: unknown, rules: Record<string, Rule>, path = ''): void {
  if (options === undefined) return;
  check(where, path || 'options', options, anObject);
  for (const key in options as object) {
    const name = path ? `${path}.${key}` : key;
    const value = (options as Record<string, unknown>)[key];
    const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
    if (!rule) {
      const synonym = SYNONYMS[key];
      const advice = synonym && synonym in rules ? `"${synonym}"` : `one of ${Object.keys(rules).join(', ')}`;
      throw new TypeError(`${where}: unknown option "${name}". Use ${advice}.`);
    }
    if (value !== undefined) check(where, name, value, rule);
  }
}

export function rule(expected: string, test: (value: unknown) => boolean): Rule {
  return (value) => (test(value) ? undefined : { expected });
}

export function numberRule(expected: string, test: (value: number) => boolean): Rule {
  return (value) => {
    if (typeof value !== 'number') return { expected };
    return test(value) ? undefined : { expected, range: true };
  };
}

export function oneOf(...choices: string[]): Rule {
  return rule(choices.map(show).join(' or '), (value) => choices.includes(value as string));
}

export function wholeNumber(least: number, { orInfinity = false } = {}): Rule {
  return numberRule(
    `a whole number from ${least} up${orInfinity ? ', or Infinity' : ''}`,
    (value) => value >= least && (Number.isInteger(value) || (orInfinity && value === Infinity)),
  );
}

export const hasMethod = (value: unknown, name: PropertyKey): boolean =>
  typeof (value as Record<PropertyKey, unknown> | null | undefined)?.[name] === 'function';

/** Stops at the first item that fails, a hole too. `every` passes over holes, and a copy of `new Array(4e9)` fills the memory. */
export const isArrayOf = (value: unknown, test: (item: unknown) => boolean): value is unknown[] =>
  Array.isArray(value) && value.findIndex((item) => !test(item)) < 0;

export const anything: Rule = () => undefined;
export const aString = /* @__PURE__ */ rule('a string', (value) => typeof value === 'string');
export const aBoolean = /* @__PURE__ */ rule('true or false', (value) => typeof value === 'boolean');
export const aFunction = /* @__PURE__ */ rule('a function', (value) => typeof value === 'function');
/** A promise, as from an async function that was to give options, would pass for an object that has none. */
export const anObject: Rule = (value) => {
  if (typeof value !== 'object' || !value || Array.isArray(value)) return { expected: 'an object' };
  return hasMethod(value, 'then') ? { expected: 'an object of options, and no promise' } : undefined;
};
/** For what a callback returns that is used at once. */
export const noPromise = /* @__PURE__ */ rule(
  'the value itself, and no promise',
  (value) => !hasMethod(value, 'then'),
);
/** For what a predicate returns. A promise is truthy whatever it comes to. */
export const anAnswer = /* @__PURE__ */ rule(
  'true or false, and no promise',
  (value) => !hasMethod(value, 'then'),
);
export const aSignal = /* @__PURE__ */ rule(
  'an AbortSignal',
  (value) => hasMethod(value, 'addEventListener') && 'aborted' in (value as object),
);
export const aFiniteNumber = /* @__PURE__ */ numberRule('a finite number', Number.isFinite);
export const aPriority = aFiniteNumber;
export const aboveZero = /* @__PURE__ */ numberRule(
  'a finite number above 0',
  (value) => value > 0 && value < Infinity,
);
export const aDuration = /* @__PURE__ */ numberRule(
  'a number of milliseconds from 0 up',
  (value) => value >= 0,
);
export const aTime = /* @__PURE__ */ numberRule(
  'a number of milliseconds or a Date',
  (value) => !Number.isNaN(value),
);
export const aDelay: Rule = (value) => aTime(value instanceof Date ? value.getTime() : value);
