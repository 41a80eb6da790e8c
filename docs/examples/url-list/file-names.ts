import { extname } from 'node:path';

/** The last part of the path, less all that a file system could take for more than a name. */
export function fileNameOf(url: URL): string {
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
export function createNamer(): (name: string) => string {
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
