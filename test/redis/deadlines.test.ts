import type { Redis } from 'ioredis';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { blocker, sleep, until, useRedis } from './support/fixture.js';

const redis = useRedis();
/** So long that a slot which is left taken fails the test. */
const lease = 600_000;
const SLOTS = `rx-dispatch:v1:{api}:slots:${lease}`;

beforeEach(() => void vi.spyOn(console, 'warn').mockImplementation(() => {}));
afterEach(() => void vi.restoreAllMocks());

/** A client that forgets the commands of a dropped connection. */
async function forgetfulClient(): Promise<Redis> {
  const client = redis.client({ autoResendUnfulfilledCommands: false });
  // With the scripts loaded, the first command of each kind is the one that counts.
  const warmUp = redis.queue({ name: 'warm-up', lease: 200 }, client);
  await warmUp.run(() => sleep(100)).catch(() => {});
  await warmUp.close();
  return client;
}

/** Drops the connection at the next command: before Redis gets it, or when its answer comes. */
function dropAtNextCommand({ stream }: Redis, lost: 'command' | 'answer'): Promise<unknown> {
  if (lost === 'command') stream.write = () => (setTimeout(() => stream.destroy(), 20), true);
  else stream.removeAllListeners('data').on('data', () => setTimeout(() => stream.destroy(), 20));
  return new Promise((resolve) => stream.once('close', resolve));
}

/** Keeps back the next `count` script calls, as a Cluster client does that retries them, and returns their sender. */
function keepBack(client: Redis, count: number): { kept: unknown[]; send: () => Promise<unknown> } {
  const evalsha = client.evalsha.bind(client) as (...args: unknown[]) => Promise<unknown>;
  const kept: (() => Promise<unknown>)[] = [];
  vi.spyOn(client, 'evalsha').mockImplementation((...args: unknown[]) =>
    kept.length < count
      ? new Promise((resolve) => kept.push(() => evalsha(...args).then(resolve)))
      : evalsha(...args),
  );
  return { kept, send: () => Promise.all(kept.map((send) => send())) };
}

function delayAnswers(client: Redis, ms: number): void {
  const evalsha = client.evalsha.bind(client) as (...args: unknown[]) => Promise<unknown>;
  vi.spyOn(client, 'evalsha').mockImplementation((...args: unknown[]) =>
    evalsha(...args).then((answer) => sleep(ms, answer)),
  );
}

describe('a connection that drops, with a client that never settles its commands', () => {
  it.each(['command', 'answer'] as const)('loses the %s, and no slot or permit', async (lost) => {
    const client = await forgetfulClient();
    const queue = redis.queue({ concurrency: 1, lease, rateLimit: { limit: 1, per: lease } }, client);
    const dropped = dropAtNextCommand(client, lost);
    expect(await queue.run(() => 'ran')).toBe('ran');
    await dropped;
    await queue.close();
    expect(await redis.admin.zcard(SLOTS)).toBe(0);
    expect(await redis.admin.zcard('rx-dispatch:v1:{api}:starts')).toBe(1);
    expect(console.warn).not.toHaveBeenCalled();
  });

  it('loses a release, which is sent again, and close() resolves', async () => {
    const client = await forgetfulClient();
    const queue = redis.queue({ concurrency: 1, lease }, client);
    await queue.run(() => sleep(50).then(() => void dropAtNextCommand(client, 'command')));
    await queue.close();
    expect(await redis.queue({ concurrency: 1, lease }).run(() => 'ran')).toBe('ran');
  });

  it('loses a renewal, and the task keeps its slot', async () => {
    const client = await forgetfulClient();
    const work = async () => {
      await sleep(50);
      await dropAtNextCommand(client, 'command');
      return sleep(4000, 'ended');
    };
    expect(await redis.queue({ lease: 4000 }, client).run(work)).toBe('ended');
  });
});

describe('commands that are carried out after those of a later exchange', () => {
  it('hand back the slot and the permit that they are granted', async () => {
    const client = await forgetfulClient();
    const late = keepBack(client, 2);
    const queue = redis.queue({ lease, rateLimit: { limit: 5, per: lease } }, client);
    const work = vi.fn();
    await queue.run(work);
    await until(async () => expect(await redis.admin.zcard(SLOTS)).toBe(0));
    await late.send();
    await until(async () => expect(await redis.admin.zcard(SLOTS)).toBe(0));
    await until(async () => expect(await redis.admin.zcard('rx-dispatch:v1:{api}:starts')).toBe(1));
    expect(work).toHaveBeenCalledOnce();
  });

  it('do not set a lease back', async () => {
    const client = await forgetfulClient();
    const settings = { concurrency: 1, lease: 2000 };
    const task = blocker();
    const holder = redis.queue(settings, client).run(task.work);
    await task.started;
    const late = keepBack(client, 1);
    await until(() => expect(late.kept).toHaveLength(1));
    await sleep(2100);
    await late.send();
    const other = redis.queue(settings).run(() => 'let in', { maxWait: 500 });
    await expect(other).rejects.toThrow('did not start');
    task.end();
    await holder;
  });
});

it('gives a slow Redis more time', async () => {
  const client = await forgetfulClient();
  delayAnswers(client, 1200);
  expect(await redis.queue({}, client).run(() => 'ran')).toBe('ran');
});

it('counts a renewal that misses its deadline, so a task outlasts a Redis that turns slow', async () => {
  const client = await forgetfulClient();
  const work = async () => {
    await sleep(200);
    delayAnswers(client, 1100);
    return sleep(4500, 'ended');
  };
  expect(await redis.queue({ lease: 4000 }, client).run(work)).toBe('ended');
});

it('piles up no commands in a client that is reconnecting', async () => {
  const client = redis.client({ maxRetriesPerRequest: null });
  await redis.server.stop();
  const evalsha = vi.spyOn(client, 'evalsha');
  const kept = redis.queue({ lease: 400 }, client).run(() => 'ran');
  await sleep(1500);
  const sent = evalsha.mock.calls.length;
  await redis.server.restart();
  expect(await kept).toBe('ran');
  expect(sent).toBe(2);
});

it('does not have close() wait a lease for a Redis that is frozen', async () => {
  const queue = redis.queue({ lease });
  await queue.run(() => redis.server.signal('SIGSTOP'));
  const outcome = await Promise.race([queue.close(), sleep(10_000, 'waits', { ref: false })]);
  redis.server.signal('SIGCONT');
  expect(outcome).toBeUndefined();
});
