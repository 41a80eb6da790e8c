import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../redis/support/server.js';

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

/** The rules of a server under `limit_req`. `LISTEN` stands for its address. */
export const limitReq = ({ rate, burst }: Limit) => `
  limit_req_zone $binary_remote_addr zone=api:1m rate=${rate};
  limit_req_log_level info;
  server {
    LISTEN
    location / {
      limit_req zone=api burst=${burst} nodelay;
      # Not "return", which answers before limit_req is asked.
      empty_gif;
    }
  }
`;

/** The same under `limit_conn`, in front of a server that takes its time. */
export const limitConn = (most: number, upstream: string) => `
  limit_conn_zone $binary_remote_addr zone=api:1m;
  limit_conn_log_level info;
  upstream slow { server ${new URL(upstream).host}; keepalive ${most}; }
  server {
    LISTEN
    location / {
      limit_conn api ${most};
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_pass http://slow;
    }
  }
`;

/** Its paths are relative to the folder that `-p` names. */
const configOf = (port: number, rules: string) => `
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
    ${rules.replace('LISTEN', `listen 127.0.0.1:${port};`)}
  }
`;

/** A real nginx on a free loopback port. */
export class Nginx {
  #process: ChildProcess | undefined;

  private constructor(
    private readonly port: number,
    private readonly rules: string,
  ) {}

  static async start(rules: string): Promise<Nginx> {
    const nginx = new Nginx(await freePort(), rules);
    await nginx.restart();
    return nginx;
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}/`;
  }

  /** Starts it again on the same port. */
  async restart(): Promise<void> {
    await this.stop();
    const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-nginx-'));
    writeFileSync(join(folder, 'nginx.conf'), configOf(this.port, this.rules));
    const child = spawn(findNginx(), ['-p', folder, '-c', 'nginx.conf'], {
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#process = child;
    let [log, hasEnded] = ['', false];
    child.stderr.on('data', (chunk) => (log += chunk));
    child.once('close', () => ((hasEnded = true), rmSync(folder, { recursive: true, force: true })));
    // It writes this file once it listens. A request to find that out would count against the limit.
    while (!existsSync(join(folder, 'nginx.pid'))) {
      if (hasEnded) throw new Error(`nginx did not start:\n${log}`);
      await sleep(10);
    }
  }

  async stop(): Promise<void> {
    const child = this.#process;
    this.#process = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'close');
  }
}
