// What a bundler makes of a program that uses the built package.
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

/** Bundles `contents` for a browser, without RxJS, as if it were a file of `project`. */
export function bundle(project: string, contents: string, minify = false): string {
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: project },
    // Empty, so that the package's name leads to what is built and not to the source.
    tsconfigRaw: {},
    external: ['rxjs'],
    bundle: true,
    minify,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  return outputFiles[0]!.text;
}

/** The bundle's size in kB, minified and gzipped. */
export const kilobytes = (project: string, contents: string): number =>
  gzipSync(bundle(project, contents, true), { level: 9 }).length / 1000;

/** A program that uses `SerialQueue` and `runOn`, and the other `names` from the same entry. */
export const schedulerFrom = (entry: string, ...names: string[]): string =>
  `export { ${['SerialQueue', ...names].join(', ')} } from '${entry}'; export { runOn } from 'rx-dispatch/operators';`;
