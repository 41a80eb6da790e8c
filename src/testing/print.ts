import { describeMatcher, isMatcher } from './matchers.js';

/** A value on one line, for a failure's message: JSON, but for the parts that JSON would show as `{}`. */
export function print(value: unknown): string {
  if (typeof value === 'number') return String(value);
  // JSON would put quotes around their texts, so each goes in as a mark, and its text comes in afterwards.
  const texts: string[] = [];
  const mark = (_key: string, part: unknown): unknown => {
    if (part instanceof Map || part instanceof Set) return [...(part as Iterable<unknown>)];
    const text = textOf(part);
    return text === undefined ? part : `\0${texts.push(text) - 1}`;
  };
  try {
    const json = textOf(value) ?? JSON.stringify(value, mark) ?? String(value);
    return json.replace(/"\\u0000(\d+)"/g, (whole, index: string) => texts[Number(index)] ?? whole);
  } catch {
    return String(value);
  }
}

function textOf(value: unknown): string | undefined {
  if (isMatcher(value)) return describeMatcher(value, print);
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof RegExp) return String(value);
  if (!(value instanceof Error)) return undefined;
  // A matcher may have asked for a `code` or a `status`. An object, such as a response, could be of any size.
  const fields = Object.entries(value).filter(([key, field]) => key !== 'name' && Object(field) !== field);
  return fields.length > 0 ? `${String(value)} ${print(Object.fromEntries(fields))}` : String(value);
}
