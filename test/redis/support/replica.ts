// One process of a service. It does what its parent says, and reports each answer that a task gets.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ConcurrentQueue,
  Quota,
  type Cost,
  type QuotaOptions,
  type TaskContext,
  type TaskOptions,
} from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { RedisQueue, type RedisQueueOptions } from 'rx-dispatch/redis';
import { connect } from './server.js';

export type Open = { do: 'open'; port: number; options: RedisQueueOptions; quotas?: QuotaOptions[] };

export type Command =
  | Open
  | { do: 'spend'; url: string; calls: { id: string; estimate: number; real: number }[] }
  | { do: 'fetch'; url: string; ids: string[]; barrierEvery: number }
  | { do: 'request'; url: string; ids: string[] }
  | { do: 'hold'; id: string; cost?: Cost }
  | { do: 'describe' }
  | { do: 'close' };

export type Report =
  | { is: 'ready' }
  | { is: 'started'; id: string; at: number }
  | { is: 'answered'; id: string; outcome: string }
  | { is: 'described'; text: string };

const report = (message: Report) => process.send?.(message);
/** The machine's monotonic clock, which all its processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

let client: ReturnType<typeof connect>;
let queue: RedisQueue;

function submit(id: string, options: TaskOptions, work: (context: TaskContext) => Promise<unknown>): void {
  const task = (context: TaskContext) => {
    report({ is: 'started', id, at: now() });
    return work(context);
  };
  queue.run(task, options).then(
    () => report({ is: 'answered', id, outcome: 'ok' }),
    (error: Error) => report({ is: 'answered', id, outcome: error.name }),
  );
}

process.on('message', async (command: Command) => {
  if (command.do === 'open') {
    client = connect(command.port);
    queue = new RedisQueue(client, {
      ...command.options,
      quotas: command.quotas?.map((each) => new Quota(each)),
    });
    await client.ping();
    report({ is: 'ready' });
  } else if (command.do === 'fetch') {
    command.ids.forEach((id, index) => {
      const barrier = (index + 1) % command.barrierEvery === 0;
      submit(id, { barrier }, async () =>
        (await fetch(`${command.url}/${barrier ? 'write' : 'read'}`)).text(),
      );
    });
  } else if (command.do === 'request') {
    const apiFetch = queuedFetch(new ConcurrentQueue({ target: queue }), { scope: queue });
    for (const id of command.ids) {
      const response = apiFetch(command.url).then((each) => each.text().then(() => each));
      void response.then(({ ok, status }) =>
        report({ is: 'answered', id, outcome: ok ? 'ok' : `${status}` }),
      );
    }
  } else if (command.do === 'spend') {
    for (const { id, estimate, real } of command.calls) {
      submit(id, { cost: { tokens: estimate } }, async ({ setCost }) => {
        setCost({ tokens: Number(await (await fetch(`${command.url}/${real}`)).text()) });
      });
    }
  } else if (command.do === 'hold') {
    submit(command.id, { cost: command.cost }, ({ signal }) => sleep(600_000, undefined, { signal }));
  } else if (command.do === 'describe') {
    report({ is: 'described', text: queue.describe() });
  } else {
    // With no `process.exit`: a timer that the queue left behind would keep this process alive.
    await queue.close();
    await client.quit();
    process.disconnect();
  }
});
