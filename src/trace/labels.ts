/** What a terminal would obey, what would reorder or break a line, and what XML cannot hold. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029\ufffe\uffff]/gu;
const WIDE = /[\p{sc=Han}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/u;

/** Made at the first drawing, since making one loads Unicode's tables. */
let graphemes: Intl.Segmenter | undefined;

/** Fewer columns than this say nothing about a label. */
const LEAST_CUT = 5;

/** Spells out control characters as `\u001b`, which also is how JSON writes them. */
export const printable = (text: string): string =>
  text.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Text that is safe in an XML element or attribute. */
export const xml = (text: string): string =>
  printable(text).replace(/[<>&"']/g, (char) => `&#${char.charCodeAt(0)};`);

/**
 * Printable text as at most `most` columns of a fixed-width font, ending in `…` if it was cut, or none.
 * A wide character is followed by an empty column.
 */
export function columnsOf(text: string, most: number): string[] {
  graphemes ??= new Intl.Segmenter();
  const columns: string[] = [];
  for (const { segment } of graphemes.segment(printable(text))) {
    columns.push(segment);
    if (WIDE.test(segment)) columns.push('');
    if (columns.length > most) break;
  }
  if (columns.length <= most) return columns;
  if (most < LEAST_CUT) return [];
  return [...columns.slice(0, columns[most - 1] === '' ? most - 2 : most - 1), '…'];
}
