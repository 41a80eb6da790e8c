// Builds the manual's application with each Angular, uses it in Chromium, and runs its specs.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { launchOptions } from '../browser/chromium.js';
import { copySource, pack, root, run, step } from '../support/projects.js';
import { drive } from './angular/drive.js';
import { AngularProject } from './angular/project.js';
import { measureSizes } from './angular/sizes.js';
import { installNode } from './node.js';
import { versions } from './versions.js';

/** The most that the application's bundle may grow by, in kB gzipped. These guard against accidents. */
const SIZE_LIMITS = { scheduler: 19, interceptor: 49 };

process.env['CHROME_BIN'] = launchOptions.executablePath;

/** `npm test` has the oldest Angular. This runs its Angular tests in a copy of the source that has the project's. */
function runOurTests({ folder, node }: AngularProject): void {
  const source = copySource();
  const modules = join(source, 'node_modules');
  rmSync(modules);
  mkdirSync(modules);
  for (const name of readdirSync(join(root, 'node_modules')))
    if (!/^(@angular|\.vite)/.test(name)) symlinkSync(join(root, 'node_modules', name), join(modules, name));
  // Copies and not links, so that they load the same RxJS as the tests do.
  for (const name of ['@angular/common', '@angular/compiler', '@angular/core'])
    cpSync(join(folder, 'node_modules', name), join(modules, name), { recursive: true });
  run(source, node, 'node_modules/vitest/vitest.mjs', 'run', 'angular');
}

function checkSizes(project: AngularProject): void {
  const sizes = measureSizes(project);
  for (const [name, size] of Object.entries(sizes)) console.log(`    ${name}: ${size.toFixed(1)} kB`);
  for (const name of ['scheduler', 'interceptor'] as const)
    assert.ok(sizes[name] <= SIZE_LIMITS[name], `The ${name} may add ${SIZE_LIMITS[name]} kB.`);
}

const tarball = pack();
const node = installNode(versions.node.at(-1)!);
const browser = await chromium.launch(launchOptions);
try {
  for (const version of versions.angular) {
    const project = new AngularProject(version, tarball, node);
    // The build with zone.js is for development, so that Angular gives all its warnings.
    for (const hasZone of [false, true]) {
      project.ng('build', ...(hasZone ? ['--configuration=zone'] : []));
      const title = `Angular ${version} ${hasZone ? 'with' : 'without'} zone.js`;
      await drive(browser, { title, folder: project.folder, node, hasZone });
    }
    await step(`Angular ${version}: TestBed, fakeAsync and jasmine-marbles`, () =>
      assert.match(project.ng('test'), /Executed ([1-9]\d*) of \1\b.*SUCCESS/),
    );
    if (version !== versions.angular.at(-1)) continue;
    await step(`Angular ${version}: the tests of rx-dispatch/angular`, () => runOurTests(project));
    await step(`Angular ${version}: what the package adds to the bundle`, () => checkSizes(project));
  }
} finally {
  await browser.close();
}
