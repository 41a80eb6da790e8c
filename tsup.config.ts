import { copyFile } from 'node:fs/promises';
import { defineConfig } from 'tsup';

const entry = {
  index: 'src/index.ts',
  core: 'src/core/index.ts',
  operators: 'operators/index.ts',
  testing: 'src/testing/index.ts',
  explore: 'src/explore/index.ts',
  trace: 'src/trace/index.ts',
  workers: 'src/workers/index.ts',
  http: 'src/http/index.ts',
  angular: 'src/angular/index.ts',
  otel: 'src/otel/index.ts',
  redis: 'src/redis/index.ts',
};

/**
 * The declarations that `tsc` has written to .types/, which tsup only has to join. Given the source, tsup would
 * compile one program for each entry's folder, which takes ten times as long as the rest of the build.
 */
const declarations = Object.fromEntries(
  Object.entries(entry).map(([name, path]) => [name, `.types/${path.replace(/\.ts$/, '.d.ts')}`]),
);

export default defineConfig({
  entry,
  format: ['esm', 'cjs'],
  target: 'es2022',
  tsconfig: 'tsconfig.build.json',
  // Without splitting, each CJS entry would have an engine of its own.
  splitting: true,
  // Without this, tsup rewrites the split CJS code into a form that is many times slower.
  treeshake: true,
  clean: true,
  // piscina's threads load this file by its path, which the entry `workers` looks for beside itself.
  onSuccess: () => copyFile('src/workers/piscina-thread.cjs', 'dist/piscina-thread.cjs'),
  dts: { entry: declarations },
});
