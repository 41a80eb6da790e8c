import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

export interface Limit {
  /** As nginx writes it, such as `50r/s`. */
  rate: string;
  burst: number;
}

function findNginx(): string {
  // Debian puts it in a folder that only root has on the PATH.
  const found = ['nginx', '/usr/sbin/nginx'].find((command) => spawnSync(command, ['-v']).status === 0);
  if (found) return found;
  throw new Error('These tests need nginx: `apt-get install nginx-light`, or `brew install nginx`.');
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** Its paths are relative to the folder that `-p` names. */
const configOf = (port: number, { rate, burst }: Limit) => `
  daemon off;
  # One process, so that no worker can outlive the one that the test ends.
  master_process off;
  pid nginx.pid;
  lock_file nginx.lock;
  error_log stderr;
  events {}
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
    limit_req_zone $binary_remote_addr zone=api:1m rate=${rate};
    limit_req_status 429;
    limit_req_log_level info;
    server {
      listen 127.0.0.1:${port};
      location / {
        limit_req zone=api burst=${burst} nodelay;
        # Not "return", which answers before limit_req is asked.
        empty_gif;
      }
    }
  }
`;

/** Runs a real nginx on a free loopback port until the end of the test, and returns its URL. */
export async function startNginx(limit: Limit): Promise<string> {
  const [command, port] = [findNginx(), await freePort()];
  const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-nginx-'));
  writeFileSync(join(folder, 'nginx.conf'), configOf(port, limit));
  const child = spawn(command, ['-p', folder, '-c', 'nginx.conf'], { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  let hasEnded = false;
  child.stderr.on('data', (chunk) => (log += chunk));
  const ended = once(child, 'close').then(() => (hasEnded = true));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  });

  // It writes this file once it listens. A request to find that out would count against the limit.
  while (!existsSync(join(folder, 'nginx.pid'))) {
    if (hasEnded) throw new Error(`nginx did not start:\n${log}`);
    await sleep(10);
  }
  return `http://127.0.0.1:${port}/`;
}
