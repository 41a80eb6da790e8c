import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { record, type Trace } from 'rx-dispatch/trace';
import { readFolder, sha256 } from '../support/files.js';
import { printTable, showProgress } from '../support/terminal.js';
import { Api, type RemoteFile } from './api.js';
import { CONCURRENCY, createMirror } from './client.js';
import { plainMirror } from './plain-client.js';
import { RULES, startServer } from './server.js';

type Client = (api: Api, out: string, files: RemoteFile[]) => Promise<unknown>;

/**
 * Mirrors RxJS's installed sources with both clients at once, each from a server of its own, and prints what the servers saw.
 * Rejects if a client fails, or if a copy differs from its original.
 */
export async function compareClients(rules?: Partial<typeof RULES>): Promise<Trace> {
  const rxjs = dirname(createRequire(import.meta.url).resolve('rxjs/package.json'));
  const originals = await readFolder(join(rxjs, 'src'));
  const { connections, quota, tokenLife, outageMs } = { ...RULES, ...rules };
  console.log(
    `Mirroring ${originals.size} files from a local server. It allows ${connections} connections and ${quota} files a second,\n` +
      `expires its tokens every ${tokenLife} files, and goes down once for ${outageMs} ms.\n`,
  );

  let trace!: Trace;
  const ours = measure(originals, rules, (api, out, files) => {
    const { network, progress, run } = createMirror(api, out);
    trace = record(network);
    return run(files).finally(showProgress(progress));
  });
  const plain = measure(originals, rules, (api, out, files) => plainMirror(api, out, files, CONCURRENCY));
  // Both have cleared up before a failure of either is passed on.
  await Promise.allSettled([ours, plain]);
  printTable({ 'rx-dispatch': await ours, 'mergeMap + retry': await plain });
  return trace.stop();
}

/** Runs one client against a server of its own, and checks what it left on the disk. */
async function measure(originals: Map<string, Buffer>, rules: Partial<typeof RULES> = {}, client: Client) {
  const server = await startServer(originals, rules);
  const out = await mkdtemp(join(tmpdir(), 'rx-dispatch-mirror-'));
  try {
    const api = new Api(server.url);
    await api.refreshToken();
    const files = await api.list();
    const began = performance.now();
    await client(api, out, files);
    const seconds = ((performance.now() - began) / 1000).toFixed(1);

    const copies = await readFolder(out);
    for (const [path, original] of originals) {
      const copy = copies.get(path);
      if (!copy || sha256(copy) !== sha256(original)) throw new Error(`SHA-256 mismatch on disk: ${path}`);
    }
    const { seen } = server;
    return {
      'files with the right SHA-256': originals.size,
      requests: seen.requests,
      'peak connections': server.connections.peak,
      'refused: over quota (429)': seen.overQuota,
      'refused: token expired (401)': seen.unauthorized,
      'refused: outage (503)': seen.outage,
      'refused: connections (503)': seen.overloaded,
      'token refreshes': seen.tokens - 1,
      seconds,
    };
  } finally {
    await server.close();
    await rm(out, { recursive: true, force: true, maxRetries: 3 });
  }
}
