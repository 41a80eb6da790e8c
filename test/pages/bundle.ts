import { build } from 'esbuild';

/** A module for a page, made of `contents` and the source that it imports. */
export async function bundleForPage(contents: string): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    format: 'esm',
    write: false,
    tsconfig: 'tsconfig.json',
  });
  return outputFiles[0]!.text;
}
