import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';

export const sha256 = (data: Uint8Array): string => createHash('sha256').update(data).digest('hex');

/**
 * Writes a file under `folder`, whole or not at all. It renames a finished temporary file into place,
 * which replaces a link of that name instead of following it.
 */
export async function save(
  folder: string,
  path: string,
  data: string | Uint8Array | AsyncIterable<Uint8Array>,
): Promise<void> {
  const target = resolve(folder, path);
  if (!target.startsWith(join(resolve(folder), sep))) throw new Error(`"${path}" is outside ${folder}`);
  await mkdir(dirname(target), { recursive: true });
  const temporary = join(dirname(target), `.${randomUUID()}.part`);
  try {
    await writeFile(temporary, data, { flag: 'wx' });
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

/** The files under `folder`, sorted, by their paths from it. */
export async function readFolder(folder: string): Promise<Map<string, Buffer>> {
  const paths = (await readdir(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, '/'));
  const files = new Map<string, Buffer>();
  for (const path of paths.sort()) files.set(path, await readFile(join(folder, path)));
  return files;
}
