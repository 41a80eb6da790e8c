import { extname } from 'node:path';

export interface Download {
  readonly line: number;
  readonly url: URL;
  /** A file name with no folder in it, and different from every other of the list. */
  readonly name: string;
}

/**
 * Reads one http(s) URL from each line of UTF-8 or UTF-16. It skips blank lines, `#` comments and repeats,
 * and describes every other line that it cannot use in `problems`. It may be saved from a spreadsheet: lines
 * of plain words before the first address are described in `titles`.
 */
export function parseList(bytes: Uint8Array): {
  downloads: Download[];
  problems: string[];
  titles: string[];
} {
  const titles: string[] = [];
  let columns: string | undefined;
  const downloads: Download[] = [];
  const problems: string[] = [];
  const urls = new Set<string>();
  const uniqueName = createNamer();
  for (const [index, raw] of decode(bytes)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const text = raw.trim().startsWith('#') ? '' : cellOf(raw.trim(), columns);
    if (text === '') continue;
    const fault = faultOf(text, columns);
    if (fault) {
      const line = `line ${index + 1}: "${text.slice(0, 200).replace(/\p{C}/gu, '?')}"`;
      if (urls.size + problems.length === 0 && isTitle(text)) {
        titles.push(`${line} was taken for a title.`);
        columns = separatorOf(raw);
      } else problems.push(`${line} ${fault}`);
      continue;
    }
    const url = new URL(text);
    url.hash = '';
    if (!urls.has(url.href)) downloads.push({ line: index + 1, url, name: uniqueName(fileNameOf(url)) });
    urls.add(url.href);
  }
  return { downloads, problems, titles };
}

/** A title such as `name,url` shows that there are columns, and what parts them. */
const separatorOf = (title: string) => /[,;\t](?! )/.exec(title.replace(/"[^"]*"/g, ''))?.[0];

/**
 * The one cell of a row that is an address or, failing that, is not empty. Otherwise the whole line. With neither a title
 * nor quotes to show that there are columns, a comma or a semicolon is part of the URL.
 */
function cellOf(line: string, columns: string | undefined): string {
  const separator = columns ?? (/^[",;]/.test(line) ? separatorOf(line) : undefined) ?? '\t';
  const cells = [...line.matchAll(new RegExp(`"((?:[^"]|"")*)"(?=${separator}|$)|[^${separator}]+`, 'g'))]
    .map(([plain, quoted]) => (quoted?.replaceAll('""', '"') ?? plain).trim())
    .filter(Boolean);
  const addresses = cells.filter((cell) => /^https?:/i.test(cell));
  if (addresses.length === 1) return addresses[0]!;
  return cells.length > 1 ? line : (cells[0] ?? '');
}

/** Not what may be a mistyped address, such as `example.com/a` or `htp://b`. */
const isTitle = (text: string): boolean => !/[^\P{C}\t]|:\/|\/\/|^\S+[./]\S/u.test(text);

/** Windows writes UTF-16, mostly with a byte-order mark. Without one, the zero beside each ASCII letter tells. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || second === 0;
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes);
}

function faultOf(text: string, columns: string | undefined): string | undefined {
  if (text.includes('\ufffd')) return 'is not UTF-8. Save the list as UTF-8.';
  if (columns && text.split(columns).filter((cell) => /^"?https?:/i.test(cell)).length > 1)
    return 'has several URLs. Keep one column of them.';
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return 'is not an http or https URL.';
  // The URL parser would quietly make one address of two, or of an address and a remark.
  if (/[\s\p{C}]/u.test(text)) return 'has a space or an invisible character. Write a space as %20.';
  const { username, password } = new URL(text);
  return username || password ? 'has a user name or a password, which fetch does not send.' : undefined;
}

/** The last part of the path, less all that a file system could take for more than a name. */
function fileNameOf(url: URL): string {
  const last = url.pathname.split('/').findLast(Boolean) ?? '';
  const name = decodeOrKeep(last)
    .normalize()
    .replace(/[\p{C}/\\:*?"<>|]/gu, '_')
    .replace(/^\.|[. ]$/g, '_')
    .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, '_$1');
  // File systems stop at 255 bytes. The end is kept, since it has the extension.
  const chars = [...name].slice(-200);
  while (Buffer.byteLength(chars.join('')) > 200) chars.shift();
  return chars.join('') || 'index.html';
}

function decodeOrKeep(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Makes `a.txt`, `a-2.txt`, `a-3.txt`. Case does not count, since on many disks it does not. */
function createNamer(): (name: string) => string {
  const lastNumber = new Map<string, number>();
  return (name) => {
    const extension = extname(name);
    let number = lastNumber.get(name.toLowerCase()) ?? 1;
    let unique = name;
    while (lastNumber.has(unique.toLowerCase()))
      unique = `${name.slice(0, name.length - extension.length)}-${++number}${extension}`;
    lastNumber.set(unique.toLowerCase(), 1).set(name.toLowerCase(), number);
    return unique;
  };
}
