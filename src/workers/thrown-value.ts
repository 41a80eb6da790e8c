/** A thrown value in a form that structured clone keeps whole. piscina-thread.cjs makes it. */
export type Description =
  | { kind: 'value'; value: unknown }
  | { kind: 'list'; items: Description[] }
  | { kind: 'error'; builtIn: string | undefined; fields: Field[] };

interface Field {
  key: string;
  content: Description;
  enumerable: boolean;
}

const BUILT_IN = [AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** Makes the value again. `made` ends the walk when a cause points back at its error. */
export function rebuild(description: Description, made = new Map<Description, Error>()): unknown {
  if (description.kind === 'value') return description.value;
  if (description.kind === 'list') return description.items.map((item) => rebuild(item, made));
  if (made.has(description)) return made.get(description);

  const type = BUILT_IN.find(({ name }) => name === description.builtIn) ?? Error;
  // A native error with the prototype of `type`, whatever arguments the constructor of `type` asks for.
  const error = Reflect.construct<[], Error>(Error, [], type);
  made.set(description, error);
  for (const { key, content, enumerable } of description.fields) {
    const value = rebuild(content, made);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}
