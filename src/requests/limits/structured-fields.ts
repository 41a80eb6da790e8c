// The two IETF headers are structured fields (RFC 9651). A field that is malformed anywhere is ignored whole, as that
// RFC and the draft of the headers require.
import { parseDictionary, parseList, Token } from 'structured-headers';

/** The parameters of an item, or the members of a dictionary, as far as they are numbers, strings or tokens. */
type Values = Map<string, string>;

/** The items of a list by name, each with its parameters: `"burst";r=9;t=1, "daily";r=900;t=3600`. */
export function itemsOf(header: string): Map<string, Values> {
  const items = new Map<string, Values>();
  for (const [name, parameters] of unlessMalformed(parseList, header))
    if (isPlain(name)) items.set(String(name), valuesOf([...parameters]));
  return items;
}

/** The members of a dictionary: `limit=100, remaining=50, reset=30`. */
export function membersOf(header: string): Values {
  return valuesOf(unlessMalformed(parseDictionary, header).map(([key, [value]]) => [key, value]));
}

function unlessMalformed<Member>(parse: (header: string) => Iterable<Member>, header: string): Member[] {
  try {
    return [...parse(header)];
  } catch {
    return [];
  }
}

function valuesOf(entries: [key: string, value: unknown][]): Values {
  const values: Values = new Map();
  for (const [key, value] of entries) if (isPlain(value)) values.set(key, String(value));
  return values;
}

const isPlain = (value: unknown): value is number | string | Token =>
  typeof value === 'number' || typeof value === 'string' || value instanceof Token;
