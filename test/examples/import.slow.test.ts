import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import { NEVER } from 'rxjs';
import { expect, it } from 'vitest';
import { BAD_IDS, openDocuments } from '../../docs/examples/import/documents.js';
import { importDocuments } from '../../docs/examples/import/pipe.js';
import { embeddingOf } from '../../docs/examples/import/server.js';
import { Store } from '../../docs/examples/import/store.js';
import { runExample, type Run } from './run-example.js';
import { scratchFolder } from './scratch.js';

const figure = ({ stdout }: Run, name: string) =>
  Number(new RegExp(`^${name} {2,}(\\d+)`, 'm').exec(stdout)?.[1]);

function rowsIn(folder: string) {
  const database = new sqlite.Database(join(folder, 'import.sqlite'), { readOnly: true });
  try {
    return database.all('SELECT * FROM documents ORDER BY id');
  } finally {
    database.close();
  }
}

it('finishes what it has begun at Ctrl-C, and a second run does the rest and nothing twice', async () => {
  const cwd = await scratchFolder();
  const first = await runExample('start.ts', [], cwd, (child) =>
    child.stdout!.on('data', function interrupt(text: string) {
      if (!text.includes('s left')) return;
      child.stdout!.off('data', interrupt);
      // Twice, as under npm.
      child.kill('SIGINT');
      child.kill('SIGINT');
    }),
  );
  expect(first).toMatchObject({ code: 130, stderr: '', stdout: expect.not.stringContaining('Mirroring') });
  const begun = rowsIn(cwd);
  expect(begun.length).toBeLessThan(10_000);
  // Every document that was read is stored, and every embedding that was paid for.
  expect(begun.at(-1)!.id).toBe(begun.length);
  expect(begun.filter(({ embedding }) => embedding)).toHaveLength(figure(first, 'documents embedded'));

  const second = await runExample('start.ts', ['import'], cwd);
  expect(second).toMatchObject({ code: 0, stderr: '' });
  expect(second.stdout).toMatch(/^█{40} 10000\/10000, 0\.0 s left$/m);
  expect(figure(first, 'documents embedded') + figure(second, 'documents embedded')).toBe(9995);
  const rows = rowsIn(cwd);
  expect(rows).toHaveLength(10_000);
  expect(rows.filter(({ problem }) => problem).map(({ id }) => id)).toEqual(BAD_IDS);
  const isRight = ({ text, embedding }: (typeof rows)[0]) =>
    String(new Float32Array((embedding as Uint8Array).slice().buffer)) === String(embeddingOf(String(text)));
  expect(rows.filter(({ problem }) => !problem).every(isRight)).toBe(true);

  const third = await runExample('start.ts', ['import'], cwd);
  expect([third.code, figure(third, 'embedding requests')]).toEqual([0, 0]);
  expect(third.stdout).toContain('Nothing was left to do.');
});

it('sets nothing aside for a failure that is not the fault of a document', async () => {
  const store = new Store(join(await scratchFolder(), 'import.sqlite'));
  const embed = () => Promise.reject(new Error('The server is down.'));
  const job = { documents: openDocuments(), embed, store, progress: undefined as never, ctrlC$: NEVER };
  await expect(importDocuments(job)).rejects.toThrow('The server is down.');
  expect(store.ids().size).toBe(0);
  store.close();
});

it('says so if import.sqlite is no database', async () => {
  const cwd = await scratchFolder();
  await writeFile(join(cwd, 'import.sqlite'), 'Something else, and long enough to have a header.');
  const { code, stderr } = await runExample('start.ts', ['import'], cwd);
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringMatching(/import\.sqlite.*not a database/),
  });
});
