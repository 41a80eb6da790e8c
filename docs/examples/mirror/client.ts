import { ConcurrentQueue, DispatchGroup, Quota, SerialQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { save } from '../support/files.js';
import type { Api, RemoteFile } from './api.js';

export const CONCURRENCY = 6;
const CHECKPOINT_EVERY = 60;

/** Copies the API's files into `out`, with a SHA256SUMS in their order. Watch `network` and `progress` meanwhile. */
export function createMirror(api: Api, out: string) {
  const quotas = [new Quota({ limit: 100, per: 1000, countFrom: 'end' })];
  const network = new ConcurrentQueue({ label: 'network', concurrency: CONCURRENCY, quotas });
  const disk = new SerialQueue({ label: 'disk' });
  const progress = new DispatchGroup();
  const fetch = queuedFetch(network, {
    origins: [api.url],
    authorize: api.authorize,
    refresh: api.refreshToken,
    task: ({ url }) => ({ group: progress, label: decodeURIComponent(url.split('/').at(-1)!) }),
  });

  async function copy(file: RemoteFile): Promise<string> {
    const body = await api.download(file, fetch);
    await disk.run(() => save(out, file.path, body));
    return `${file.sha256}  ${file.path}\n`;
  }

  // As a barrier it keeps later downloads back, so it lists exactly what is on the disk, and a slow disk cannot fill the memory.
  const checkpoint = (lines: Promise<string>[]) =>
    network.barrier.run(async () => save(out, 'SHA256SUMS', (await Promise.all(lines)).join('')), {
      label: 'checkpoint',
    });

  function run(files: RemoteFile[]): Promise<unknown> {
    const lines: Promise<string>[] = [];
    const checkpoints = files.flatMap((file) => {
      const count = lines.push(copy(file));
      return count % CHECKPOINT_EVERY === 0 || count === files.length ? [checkpoint([...lines])] : [];
    });
    return Promise.all([...lines, ...checkpoints]).finally(() => network.cancelAll());
  }

  return { network, progress, run };
}
