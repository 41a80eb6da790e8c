// Just enough of structured fields (RFC 9651) for the two IETF headers.

type Parameters = Map<string, string>;

/** The items of a list by name, each with its parameters. */
export function itemsOf(header: string): Map<string, Parameters> {
  const items = split(header, ',').map((item) => split(item, ';'));
  return new Map(items.map(([name = '', ...parameters]) => [unquote(name), parametersOf(parameters)]));
}

export const parametersOf = (pairs: string[]): Parameters =>
  new Map(pairs.map((pair) => [pair.split('=', 1)[0] as string, unquote(pair.slice(pair.indexOf('=') + 1))]));

/** At each `separator` that is not in quotes. */
export const split = (text: string, separator: ',' | ';'): string[] =>
  (text.match(new RegExp(`("(\\\\.|[^"\\\\])*"|[^"${separator}])+`, 'g')) ?? []).map((part) => part.trim());

const unquote = (text: string): string => text.replace(/^"(.*)"$/, '$1');
