import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { table } from './sample.js';

function kilobytes(contents: string) {
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: fileURLToPath(new URL('../..', import.meta.url)) },
    // Empty, so that the package's name leads to what is built and not to the source.
    tsconfigRaw: {},
    external: ['rxjs'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  return gzipSync(outputFiles[0]!.contents, { level: 9 }).length / 1000;
}

export function sizeTable() {
  const least = kilobytes(
    "export { SerialQueue } from 'rx-dispatch'; export { runOn } from 'rx-dispatch/operators';",
  );
  const http = kilobytes("export { ConcurrentQueue } from 'rx-dispatch'; export * from 'rx-dispatch/http';");
  const all = kilobytes("export * from 'rx-dispatch'; export * from 'rx-dispatch/operators';");
  return table(
    ['Bundled for a browser, without RxJS', 'Minified and gzipped'],
    [
      ['`SerialQueue` and `runOn`', `${least.toFixed(1)} kB`],
      ['`ConcurrentQueue` and `queuedFetch`', `${http.toFixed(1)} kB`],
      ['All of the root entry and the operators', `${all.toFixed(1)} kB`],
    ],
  );
}
