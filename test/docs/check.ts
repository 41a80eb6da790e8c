// npm run test:docs
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SCRATCH = '.docs-check';
const read = (path: string) => readFileSync(path, 'utf8');
const unindented = (code: string) => code.replace(/^ +/gm, '');
const node = (...args: string[]) => execFileSync(process.execPath, args, { stdio: 'inherit' });
const pagesIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));
const pages = ['README.md', 'CHANGELOG.md', ...pagesIn('docs'), ...pagesIn('docs/api')];
const faults: string[] = [];
/** The snippets that follow a line `<!-- run -->`. They need no server and no test runner. */
const toRun: string[] = [];

/** An example in a doc comment leaves its imports out. */
async function importsFor(code: string) {
  const entries = [
    '',
    '/operators',
    '/http',
    '/testing',
    '/explore',
    '/trace',
    '/otel',
    '/workers',
    '/redis',
  ].map((entry) => `rx-dispatch${entry}`);
  const modules = await Promise.all(
    entries.map(async (entry) => [entry, Object.keys(await import(entry))] as const),
  );
  const others = Object.entries({
    rxjs: ['merge'],
    vitest: ['it'],
    ioredis: ['Redis'],
    piscina: ['Piscina'],
    // Loading these would take Angular's compiler.
    'rx-dispatch/angular': ['injectQueue', 'queueInterceptor', 'queueState'],
    '@angular/common/http': ['provideHttpClient', 'withInterceptors'],
  });
  // Some errors come from two entries.
  const taken = new Set<string>();
  const isNew = (name: string) => !taken.has(name) && taken.add(name);
  const imports = [...modules, ...others].map(
    ([from, names]) => `import { ${names.filter(isNew).join(', ')} } from '${from}';\n`,
  );
  return code.includes('import {') ? '' : `${imports.join('')}import workerpool from 'workerpool';\n`;
}

async function extractSnippets(page: string) {
  const blocks = [...read(page).matchAll(/^(<!-- run -->\s+)?```ts\n([^]*?)^```/gm)];
  for (const [index, [, runs, code = '']] of blocks.entries()) {
    const [excerptLine, source] = /^\/\/ (docs\/examples\/\S+)\n/.exec(code) ?? [];
    if (excerptLine && source) {
      if (!unindented(read(source)).includes(unindented(code.slice(excerptLine.length))))
        faults.push(`${page}: an excerpt differs from ${source}.`);
    } else {
      const imports = page.startsWith('docs/api') ? await importsFor(code) : '';
      const file = join(SCRATCH, `${page.replaceAll('/', '-')}-${index}.ts`);
      writeFileSync(file, `${imports}${code}\nexport {};\n`);
      if (runs) toRun.push(file);
    }
  }
  return blocks.length;
}

function followLinks(page: string) {
  const prose = read(page).replace(/^```[^]*?^```/gm, '');
  for (const [, file, anchor] of prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(target)) faults.push(`${page}: there is no ${target}.`);
    else if (anchor && !anchorsOf(target).includes(anchor))
      faults.push(`${page}: ${target} has no #${anchor}.`);
  }
}

const anchorsOf = (page: string) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function compareReference() {
  const fresh = join(SCRATCH, 'api');
  node('node_modules/typedoc/bin/typedoc', '--out', fresh);
  const contents = (folder: string) => pagesIn(folder).map(read).join();
  if (contents(fresh) !== contents('docs/api')) faults.push('docs/api is out of date. Run `npm run docs`.');
}

rmSync(SCRATCH, { recursive: true, force: true });
mkdirSync(SCRATCH);
let snippets = 0;
for (const page of pages) snippets += await extractSnippets(page);
for (const name of ['stand-ins.d.ts', 'jobs.d.ts']) cpSync(join('test/docs', name), join(SCRATCH, name));
writeFileSync(
  join(SCRATCH, 'tsconfig.json'),
  JSON.stringify({ extends: '../tsconfig.json', include: ['*.ts'] }),
);
node('node_modules/typescript/bin/tsc', '-p', SCRATCH);
for (const file of toRun) node('--import', 'tsx', file);
pages.filter((page) => !page.startsWith('docs/api')).forEach(followLinks);
compareReference();
rmSync(SCRATCH, { recursive: true });

console.log(
  [
    ...faults,
    `${snippets} snippets in ${pages.length} pages, ${toRun.length} run, ${faults.length} faults`,
  ].join('\n'),
);
process.exitCode = faults.length > 0 ? 1 : 0;
