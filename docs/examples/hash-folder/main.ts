// Hashes and compresses every file of a folder: npx tsx docs/examples/hash-folder/main.ts [folder]
import { readdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { Piscina } from 'piscina';
import { ConcurrentQueue } from 'rx-dispatch';
import { dispatchFrom } from 'rx-dispatch/operators';
import { WorkerQueue } from 'rx-dispatch/workers';

const folder = process.argv[2] ?? join(import.meta.dirname, '../../../node_modules/rxjs/src');
const paths = (await readdir(folder, { recursive: true, withFileTypes: true }))
  .filter((entry) => entry.isFile())
  .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
  .sort();

const pool = new Piscina({ filename: new URL('./jobs.js', import.meta.url).href });
const cpu = new WorkerQueue<typeof import('./jobs.js')>(pool, { label: 'cpu' });
const disk = new ConcurrentQueue({ label: 'disk', concurrency: 4 });
// The disk is faster than the threads. This bounds how many files are in memory between the two.
const inMemory = new ConcurrentQueue({ label: 'in memory', concurrency: cpu.concurrency + disk.concurrency });

const digests$ = dispatchFrom(
  inMemory,
  paths,
  async (path, _, { signal }) => {
    const bytes = await disk.run(() => readFile(join(folder, path)), { signal });
    return cpu.call('digest', { path, bytes }, { signal });
  },
  { ordered: true },
);

const total = { files: 0, size: 0, gzipped: 0 };

function drawProgress(): void {
  const bar = '#'.repeat(Math.round((30 * total.files) / paths.length)).padEnd(30, '.');
  process.stderr.write(`[${bar}] ${total.files}/${paths.length}\r`);
}

try {
  await digests$.forEach(({ path, sha256, size, gzipped }) => {
    total.files++;
    total.size += size;
    total.gzipped += gzipped;
    console.log(`${sha256}  ${path}`);
    drawProgress();
  });
  console.error(
    `\n${total.files} files, ${total.size} bytes, ${total.gzipped} gzipped, on ${cpu.concurrency} threads`,
  );
} finally {
  await pool.destroy();
}
