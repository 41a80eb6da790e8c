import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';

it('the example hashes and compresses a real folder, in order', async () => {
  const folder = 'node_modules/rxjs/src';
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort()
    .map((path) => ({ path, bytes: readFileSync(join(folder, path)) }));
  const gzipped = files.reduce((total, { bytes }) => total + gzipSync(bytes, { level: 9 }).length, 0);

  const { stdout, stderr } = await promisify(execFile)(process.execPath, [
    '--import',
    'tsx',
    'docs/examples/hash-folder/main.ts',
  ]);
  expect(files.length).toBeGreaterThan(200);
  expect(stdout.trimEnd().split('\n')).toEqual(
    files.map(({ path, bytes }) => `${createHash('sha256').update(bytes).digest('hex')}  ${path}`),
  );
  expect(stderr).toContain(`[${'#'.repeat(30)}] ${files.length}/${files.length}`);
  expect(stderr).toContain(`${gzipped} gzipped`);
});
