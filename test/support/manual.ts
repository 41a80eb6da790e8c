// Tests find a snippet of the manual by its code, so that pages, headings and prose can change freely.
import { readdirSync, readFileSync } from 'node:fs';

export interface CodeBlock {
  readonly page: string;
  readonly language: string;
  readonly code: string;
}

const folder = new URL('../../docs/', import.meta.url);

/** Every code block of the manual, each page's in their order. */
export const codeBlocks: CodeBlock[] = readdirSync(folder)
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) => {
    const blocks = readFileSync(new URL(page, folder), 'utf8').matchAll(/^```(\w*)\n([^]*?)\n```/gm);
    return [...blocks].map(([, language, code]) => ({ page, language: language!, code: code! }));
  });

/** The code of the blocks that begin with `start`. Throws if there is none. */
export function blocksBeginningWith(start: string): string[] {
  const found = codeBlocks.map(({ code }) => code).filter((code) => code.startsWith(start));
  if (found.length === 0) throw new Error(`No code block of the manual begins with "${start}".`);
  return found;
}
