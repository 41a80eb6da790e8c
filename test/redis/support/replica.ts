// One process of a service. It does what its parent says, and reports each answer that a task gets.
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisQueue, type RedisQueueOptions } from 'rx-dispatch/redis';
import { connect } from './server.js';

export type Command =
  | { do: 'open'; port: number; options: RedisQueueOptions }
  | { do: 'fetch'; url: string; ids: string[]; barrierEvery: number }
  | { do: 'hold'; id: string }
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

function submit(id: string, barrier: boolean, work: (signal: AbortSignal) => Promise<unknown>): void {
  const task = ({ signal }: { signal: AbortSignal }) => {
    report({ is: 'started', id, at: now() });
    return work(signal);
  };
  queue.run(task, { barrier }).then(
    () => report({ is: 'answered', id, outcome: 'ok' }),
    (error: Error) => report({ is: 'answered', id, outcome: error.name }),
  );
}

process.on('message', async (command: Command) => {
  if (command.do === 'open') {
    client = connect(command.port);
    queue = new RedisQueue(client, command.options);
    await client.ping();
    report({ is: 'ready' });
  } else if (command.do === 'fetch') {
    command.ids.forEach((id, index) => {
      const barrier = (index + 1) % command.barrierEvery === 0;
      submit(id, barrier, async () => (await fetch(`${command.url}/${barrier ? 'write' : 'read'}`)).text());
    });
  } else if (command.do === 'hold') {
    submit(command.id, false, (signal) => sleep(600_000, undefined, { signal }));
  } else if (command.do === 'describe') {
    report({ is: 'described', text: queue.describe() });
  } else {
    // With no `process.exit`: a timer that the queue left behind would keep this process alive.
    await queue.close();
    await client.quit();
    process.disconnect();
  }
});
