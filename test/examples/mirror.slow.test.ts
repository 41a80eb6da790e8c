import { readFileSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Api } from '../../docs/examples/mirror/api.js';
import { createMirror } from '../../docs/examples/mirror/client.js';
import { compareClients } from '../../docs/examples/mirror/compare.js';
import { startServer, type RULES } from '../../docs/examples/mirror/server.js';
import { readFolder, sha256 } from '../../docs/examples/support/files.js';
import { runExample } from './run-example.js';
import { scratchFolder } from './scratch.js';

async function setUp(paths: string[], rules?: Partial<typeof RULES>) {
  // Sizes differ, so that answers come out of order.
  const files = new Map(paths.map((path, index) => [path, Buffer.alloc((index % 3) * 2000, path)]));
  const server = await startServer(files, rules);
  onTestFinished(server.close);
  const api = new Api(server.url);
  await api.refreshToken();
  const folder = await scratchFolder();
  const out = join(folder, 'out');
  return { files, server, folder, out, list: await api.list(), ...createMirror(api, out) };
}

const numbered = (count: number) => Array.from({ length: count }, (_, index) => `dir/${1000 + index}`);

describe('npm start', () => {
  it('mirrors every file, compares the clients, and ends with its timeline', async () => {
    const cwd = await scratchFolder();
    const { code, stdout, stderr } = await runExample('start.ts', [], cwd);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const row = (name: string) =>
      stdout
        .split('\n')
        .find((line) => line.startsWith(name))!
        .split(/ {2,}/)
        .slice(1)
        .map(Number);

    const total = Number(/Mirroring (\d+) files/.exec(stdout)?.[1]);
    expect(total).toBeGreaterThan(200);
    expect(row('files with the right SHA-256')).toEqual([total, total]);
    expect(Math.max(...row('peak connections'))).toBeLessThanOrEqual(6);
    expect(row('token refreshes')[0]).toBe(2);
    expect(row('token refreshes')[1]).toBeGreaterThanOrEqual(2);
    expect(row('calls answered')[0]).toBe(60);
    expect(row('calls refused')[0]).toBe(0);
    expect(row('calls refused')[1]).toBeGreaterThan(0);
    expect(stdout).toMatch(/^slot 6 /m);
    expect(stdout).toContain('# barrier');
    expect(await readFile(join(cwd, 'timeline.svg'), 'utf8')).toMatch(/^<svg .*checkpoint \(barrier\)/s);
  });

  it('fails on a file that is not as listed', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    await expect(compareClients({ corrupt: 'ajax/index.ts' })).rejects.toThrow(
      'SHA-256 mismatch: ajax/index.ts',
    );
  });
});

describe('the mirror client', () => {
  it('lists at each checkpoint exactly the files so far, in order, through every kind of refusal', async () => {
    const rules = { quota: 40, tokenLife: 25, outageAfter: 58, outageMs: 150 };
    const { files, server, out, list, network, progress, run } = await setUp(numbered(70), rules);
    const checkpoints: string[] = [];
    network.events$.subscribe(({ type, task }) => {
      if (type === 'succeeded' && task.barrier)
        checkpoints.push(readFileSync(join(out, 'SHA256SUMS'), 'utf8'));
    });
    await run(list);

    const lines = [...files].map(([path, body]) => `${sha256(body)}  ${path}\n`);
    expect(checkpoints).toEqual([lines.slice(0, 60).join(''), lines.join('')]);
    expect([...(await readFolder(out)).keys()]).toEqual(['SHA256SUMS', ...files.keys()]);
    expect(await progress.wait()).toMatchObject({ total: 70, done: 70, failed: 0 });
    expect(server.seen.tokens).toBe(3);
  });

  it('refuses a path that leads out of its folder', async () => {
    const { folder, list, run } = await setUp(['../escaped']);
    await expect(run(list)).rejects.toThrow('"../escaped" is outside');
    expect(await readdir(folder)).toEqual([]);
  });
});
