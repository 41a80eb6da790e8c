import { createNamer, fileNameOf } from './file-names.js';
import { isAddress, linesOf, rowsOf } from './rows.js';

export interface Download {
  readonly line: number;
  readonly url: URL;
  /** A file name with no folder in it, and different from every other of the list. */
  readonly name: string;
}

export interface UrlList {
  readonly downloads: Download[];
  /** One message for each line that cannot be used. */
  readonly problems: string[];
  /** One message for each title, and for each comment that may have been meant as a row. */
  readonly notes: string[];
}

/**
 * Reads one http(s) URL from each row of a list, and skips blank lines, `#` comments and repeats.
 *
 * @throws if the file as a whole cannot be read.
 */
export function parseList(bytes: Uint8Array): UrlList {
  const list: UrlList = { downloads: [], problems: [], notes: [] };
  const lines = linesOf(bytes);
  const where = (line: number) =>
    `line ${line}: "${lines[line - 1]!.trim().slice(0, 200).replace(/\p{C}/gu, '?')}"`;
  // A table's first column may have numbers such as `#101`.
  for (const [index, text] of lines.entries())
    if (isComment(text) && /[,;\t]"?https?:/i.test(text))
      list.notes.push(`${where(index + 1)} was taken for a comment.`);

  const urls = new Set<string>();
  const uniqueName = createNamer();
  let titledColumns = 0;
  for (const { line, cells } of rowsOf(lines.map((text) => (isComment(text) ? '' : text)))) {
    if (!cells.some(Boolean)) continue;
    if (urls.size + list.problems.length === 0 && cells.every(isTitle)) {
      list.notes.push(`${where(line)} was taken for a title.`);
      titledColumns = Math.max(titledColumns, cells.length);
      continue;
    }
    const fault = faultOf(cells, titledColumns);
    if (fault) {
      list.problems.push(`${where(line)} ${fault}`);
      continue;
    }
    const url = new URL(cells.find(isAddress)!);
    url.hash = '';
    if (!urls.has(url.href)) list.downloads.push({ line, url, name: uniqueName(fileNameOf(url)) });
    urls.add(url.href);
  }
  return list;
}

const isComment = (line: string): boolean => line.trimStart().startsWith('#');

/** Not what may be a mistyped address, such as `example.com/a` or `htp://b`. */
const isTitle = (cell: string): boolean => !/[^\P{C}\n]|^https?:|:\/|\/\/|^\S+[./]\S/iu.test(cell);

/** What is wrong with a row, if anything is. */
function faultOf(cells: string[], titledColumns: number): string | undefined {
  const laterLines = cells.flatMap((cell) => cell.split('\n').slice(1));
  if (laterLines.some((line) => /https?:/i.test(line)))
    return 'has a quote that takes in the URLs of the next lines. Close it on this line.';
  if (titledColumns > 1 && cells.slice(titledColumns).some(Boolean))
    return 'has more cells than the titles. Put a cell that has a comma or a semicolon in quotes.';
  const addresses = cells.filter(isAddress);
  if (addresses.length > 1) return 'has several URLs. Keep one column of them.';
  const [address = ''] = addresses;
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) return 'is not an http or https URL.';
  // The URL parser would quietly make one address of two, or of an address and a remark.
  if (/[\s\p{C}]/u.test(address))
    return 'has a space or an invisible character. Write a space as %20, and put none after a comma between columns.';
  const { username, password } = new URL(address);
  return username || password ? 'has a user name or a password, which fetch does not send.' : undefined;
}
