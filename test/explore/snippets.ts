import { readFileSync } from 'node:fs';
import * as rxjs from 'rxjs';
import ts from 'typescript';
import * as root from 'rx-dispatch';
import * as http from 'rx-dispatch/http';
import * as operators from 'rx-dispatch/operators';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- `test:docs` checks the types of a snippet.
export type Snippet = (standIns: object) => Promise<Record<string, any>>;

/** The blocks of one language under each heading of a page of the manual. */
export function blocksOf(page: string, language: string): Map<string, string> {
  const sections = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').split(/^#+ /m);
  const block = new RegExp(`\`\`\`${language}\n([^]*?)\n\`\`\``, 'g');
  return new Map(
    sections
      .map(
        (section) =>
          [section.split('\n')[0]!, [...section.matchAll(block)].map(([, code]) => code).join('\n')] as const,
      )
      .filter(([, code]) => code),
  );
}

/** Each call of the result runs `source` anew, with stand-ins for what it leaves out, and gives the values it names. */
export function compile(source: string): Snippet {
  const names = [...source.matchAll(/^(?:const|function|class) ([\w$]+)/gm)].map(([, name]) => name);
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.Preserve };
  const code = ts.transpile(source.replace(/^import .*/gm, ''), options);
  const run = new AsyncFunction(
    'library',
    'standIns',
    `with (library) with (standIns) { ${code}; return { ${names} }; }`,
  );
  const library = { ...rxjs, ...root, ...http, ...operators, console: { log() {} } };
  return (standIns) => run(library, standIns);
}
