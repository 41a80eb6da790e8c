import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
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

/** A real redis-server on a free loopback port, with no persistence. */
export class RedisServer {
  #process: ChildProcess | undefined;

  private constructor(readonly port: number) {}

  static async start(): Promise<RedisServer> {
    requireRedisServer();
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    const server = new RedisServer((probe.address() as AddressInfo).port);
    await once(probe.close(), 'close');
    await server.restart();
    return server;
  }

  /** Starts it on the same port, empty. */
  async restart(): Promise<void> {
    await this.stop();
    const flags = ['--port', `${this.port}`, '--bind', '127.0.0.1', '--save', '', '--dir', tmpdir()];
    const child = (this.#process = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] }));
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
