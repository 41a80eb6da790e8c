// npm run test:structure
import { cruise, type ICruiseResult, type IModule } from 'dependency-cruiser';
import { forbidden, LARGEST_CIRCLE } from './rules.js';

/** The sets of files that all reach each other, by imports of types too. The largest comes first. */
function circlesOf(modules: IModule[]) {
  const imports = new Map(modules.map(({ source, dependencies }) => [source, dependencies]));
  const reach = new Map<string, Set<string>>();
  for (const file of imports.keys()) {
    const found = new Set([file]);
    for (const each of found) imports.get(each)?.forEach(({ resolved }) => found.add(resolved));
    reach.set(file, found);
  }
  const circles = [...reach].map(([file, found]) =>
    [...found].filter((other) => reach.get(other)?.has(file)),
  );
  return circles.map((files) => files.sort()).sort((a, b) => b.length - a.length);
}

const { output } = await cruise(['src', 'operators'], {
  validate: true,
  ruleSet: { forbidden },
  tsPreCompilationDeps: true,
  doNotFollow: { path: 'node_modules|^dist/' },
});
const { modules, summary } = output as ICruiseResult;
const faults = summary.violations.map(({ from, to, rule }) => `${from} imports ${to}, but ${rule.name}.`);

const [largest = []] = circlesOf(modules);
console.log(
  `The largest import circle has ${largest.length} files, types counted:\n  ${largest.join('\n  ')}`,
);
if (largest.length > LARGEST_CIRCLE) faults.push(`A circle may have ${LARGEST_CIRCLE} files at most.`);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
