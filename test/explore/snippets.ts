import * as rxjs from 'rxjs';
import ts from 'typescript';
import * as root from 'rx-dispatch';
import * as http from 'rx-dispatch/http';
import * as operators from 'rx-dispatch/operators';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- `test:docs` checks the types of a snippet.
export type Snippet = (standIns: object) => Promise<Record<string, any>>;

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
