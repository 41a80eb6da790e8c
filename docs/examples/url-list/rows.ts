import { parse } from 'csv-parse/sync';

export interface Row {
  /** The line on which the row begins. */
  readonly line: number;
  readonly cells: string[];
}

export const isAddress = (text: string): boolean => /^\s*https?:/i.test(text);

/** @throws if the file is not UTF-8. */
export function linesOf(bytes: Uint8Array): string[] {
  const text = new TextDecoder().decode(bytes);
  // Bytes that are not UTF-8 come out as U+FFFD, and UTF-16 has a zero beside each letter of "http".
  if (text.includes('\ufffd') || text.includes('\0'))
    throw new Error(
      'it is not UTF-8 text. Save it with the encoding UTF-8, or in a spreadsheet as "CSV UTF-8".',
    );
  return text.split(/\r\n|\r|\n/);
}

/**
 * The rows of a plain list or of a spreadsheet's CSV.
 *
 * @throws at a stray quote. Nothing tells where that cell ends, so any row after it could be misread.
 */
export function rowsOf(lines: string[]): Row[] {
  const rows: Row[] = [];
  let line = 1;
  try {
    parse(lines.join('\n'), {
      delimiter: delimiterOf(lines),
      trim: true,
      relax_column_count: true,
      on_record(cells, { lines: lastLine }) {
        rows.push({ line, cells });
        line = lastLine + 1;
        return null;
      },
    });
  } catch {
    throw new Error(
      `line ${line} has a stray quote. Remove it, or put the cell in quotes and double those inside.`,
    );
  }
  return rows;
}

/** A URL may have commas and semicolons, so those part columns only if the list shows that. A URL never has a tab. */
function delimiterOf(lines: string[]): string {
  const first = lines.findIndex((line) => /https?:/i.test(line));
  // `Alice,http://…`
  const beforeAddress = /^(?:(?!https?:).)*?([,;\t]) *"?https?:/i.exec(lines[first] ?? '')?.[1];
  if (beforeAddress) return beforeAddress;
  // `url,name` above the first address, or `"http://…",Alice` anywhere. `Links, for March` is one title.
  const telling = [...lines.slice(0, first).reverse(), ...lines.filter((line) => line.startsWith('"'))];
  for (const line of telling) {
    const delimiter = /[,;\t](?! )/.exec(line.replace(/"[^"]*"/g, ''))?.[0];
    if (delimiter) return delimiter;
  }
  return '\t';
}
