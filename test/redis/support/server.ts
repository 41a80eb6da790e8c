import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis, type RedisOptions } from 'ioredis';

export function requireRedisServer(): void {
  if (spawnSync('redis-server', ['--version']).status === 0) return;
  throw new Error(
    'These tests need redis-server 7 on the PATH: `apt-get install redis-server`, or `brew install redis`.',
  );
}

/** A client of a server on loopback that reconnects quickly and quietly. */
export function connect(port: number, options?: RedisOptions): Redis {
  return new Redis({ host: '127.0.0.1', port, retryStrategy: () => 50, ...options }).on('error', () => {});
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** A real redis-server on a free loopback port, with no persistence. */
export class RedisServer {
  #process: ChildProcess | undefined;

  private constructor(
    readonly port: number,
    private readonly flags: string[],
  ) {}

  static async start(...flags: string[]): Promise<RedisServer> {
    requireRedisServer();
    const server = new RedisServer(await freePort(), flags);
    await server.restart();
    return server;
  }

  /** Starts it on the same port, empty. */
  async restart(): Promise<void> {
    await this.stop();
    // A replica and a Cluster node write files even so.
    const folder = mkdtempSync(join(tmpdir(), 'rx-dispatch-'));
    const flags = [
      '--port',
      `${this.port}`,
      '--bind',
      '127.0.0.1',
      '--save',
      '',
      '--dir',
      folder,
      ...this.flags,
    ];
    const child = (this.#process = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] }));
    child.once('exit', () => rmSync(folder, { recursive: true, force: true }));
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.stdout.on('data', (chunk) => (log += chunk).includes('Ready to accept connections') && resolve());
      child.once('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
    });
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#process?.kill(signal);
  }

  async stop(): Promise<void> {
    const child = this.#process;
    this.#process = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }
}
