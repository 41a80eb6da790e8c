import type { RedisQueue } from 'rx-dispatch/redis';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { addUser, refusals, USER } from './support/acl.js';
import { sleep, until, useRedis } from './support/fixture.js';
import { RedisServer } from './support/server.js';

const redis = useRedis();
let warnings: string[];

beforeEach(async () => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((text: string) => void warnings.push(text));
  await addUser(redis.admin);
});
afterEach(() => void vi.restoreAllMocks());

const allow = (...rules: string[]) => redis.admin.call('ACL', 'SETUSER', USER.username, ...rules);

async function startServer(...flags: string[]): Promise<RedisServer> {
  const server = await RedisServer.start(...flags);
  onTestFinished(() => server.stop());
  return server;
}

/** Submits a task, and checks that it waits, that one warning comes, and that it runs after `mend`. */
async function warningOf(queue: RedisQueue, mend: () => unknown): Promise<string> {
  const work = vi.fn(() => 'ran');
  const kept = queue.run(work);
  try {
    await until(() => expect(warnings).not.toEqual([]));
    await sleep(600);
    expect(work).not.toHaveBeenCalled();
  } finally {
    await mend();
  }
  expect(await kept).toBe('ran');
  expect(warnings).toHaveLength(1);
  expect(warnings[0]).toMatch(/^rx-dispatch: Queue "api" cannot use Redis, /);
  return warnings.pop()!;
}

describe('a refusal that lasts is warned of once, and tasks go on when it ends', () => {
  it('NOPERM, and again in a second spell', async () => {
    const queue = redis.queue({}, redis.client(USER));
    await allow('-evalsha', '-eval');
    expect(await warningOf(queue, () => allow('+evalsha', '+eval'))).toMatch(/NOPERM.*'eval(sha)?'/);
    await allow('resetkeys');
    expect(await warningOf(queue, () => addUser(redis.admin))).toMatch(/NOPERM.*key/);
  });

  it('READONLY, from a replica', async () => {
    const { port } = await startServer('--replicaof', '127.0.0.1', `${redis.server.port}`);
    const client = redis.client({ port });
    expect(await warningOf(redis.queue({}, client), () => client.replicaof('NO', 'ONE'))).toContain(
      'READONLY',
    );
  });

  it('OOM, and no slot is left taken', async () => {
    const queue = redis.queue({ concurrency: 1, lease: 600_000 });
    await redis.admin.config('SET', 'maxmemory', 1);
    expect(await warningOf(queue, () => redis.admin.config('SET', 'maxmemory', 0))).toContain('OOM');
  });

  it('WRONGPASS, from a client that is slow to reconnect', async () => {
    const client = redis.client({ ...USER, password: 'hunter2', retryStrategy: () => 1500 });
    await until(() => expect(client.status).toBe('reconnecting'));
    const warning = await warningOf(redis.queue({}, client), () => allow('>hunter2'));
    expect(warning).toContain('WRONGPASS');
    expect(warning).not.toContain('hunter2');
  });

  it('a Redis that is unreachable', async () => {
    await redis.server.stop();
    const queue = redis.queue({}, redis.client({ maxRetriesPerRequest: null }));
    const warning = await warningOf(queue, () => redis.server.restart());
    expect(warning).toMatch(/which does not answer\. The client's status is "\w*connecting"/);
  });

  it('a Redis that is frozen', async () => {
    const queue = redis.queue({ concurrency: 1, lease: 600_000 });
    await queue.run(() => {});
    redis.server.signal('SIGSTOP');
    expect(await warningOf(queue, () => redis.server.signal('SIGCONT'))).toContain('which does not answer');
  });
});

it('hands back the slot of a task that ended during a refusal, once Redis accepts', async () => {
  const queue = redis.queue({ concurrency: 1, lease: 600_000 }, redis.client(USER));
  await queue.run(() => allow('resetkeys'));
  await warningOf(queue, () => addUser(redis.admin));
});

it('says nothing of brief refusals, however many', async () => {
  const queue = redis.queue({}, redis.client(USER));
  for (let blip = 0; blip < 4; blip++) {
    await allow('-evalsha', '-eval');
    const kept = queue.run(() => {});
    await until(() => expect(queue.describe()).toContain('NOPERM'));
    await sleep(600);
    await allow('+evalsha', '+eval');
    await kept;
  }
  expect(warnings).toEqual([]);
});

it('says nothing when no task is concerned', async () => {
  const queue = redis.queue({}, redis.client({ maxRetriesPerRequest: null }));
  await queue.run(() => sleep(20).then(() => redis.server.stop()));
  await sleep(3800);
  await redis.server.restart();
  expect(warnings).toEqual([]);
});

it("is refused nothing with the manual's additions for a database, a connection name and a prefix", async () => {
  for (const rule of ['+select', '+client|setname', 'resetkeys', '~app:rx-dispatch:v1:*']) await allow(rule);
  await redis.admin.call('ACL', 'LOG', 'RESET');
  const client = redis.client({ ...USER, db: 1, connectionName: 'worker', keyPrefix: 'app:' });
  const queue = redis.queue({}, client);
  expect(await queue.run(() => 'ran')).toBe('ran');
  await queue.close();
  await client.quit();
  expect(await refusals(redis.admin)).toEqual([]);
});

describe('an error is shown without', () => {
  it('the password that Redis repeats', async () => {
    const { port } = await startServer('--rename-command', 'AUTH', '');
    const queue = redis.queue({}, redis.client({ port, password: 'hunter2' }));
    queue.dispatch(() => {});
    await until(() => expect(warnings.join()).toContain("unknown command 'auth'"));
    expect(warnings.join()).not.toContain('hunter2');
  });

  it('a URL', async () => {
    const client = redis.client();
    vi.spyOn(client, 'evalsha').mockRejectedValue(new Error('no route to rediss://app:hunter2@cache:6380'));
    const warning = await warningOf(redis.queue({}, client), () => vi.mocked(client.evalsha).mockRestore());
    expect(warning).toContain('(Error: no route to <URL>)');
  });
});
