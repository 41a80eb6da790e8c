// One process of the Redis benchmark. For each order it keeps a limiter busy, and answers with its starts.
import Bottleneck from 'bottleneck';
import { connect } from '../redis/support/server.js';

export interface Order {
  contender: 'rx-dispatch' | 'bottleneck';
  port: number;
  name: string;
  concurrency: number;
  /** How many tasks this process keeps submitted. */
  backlog: number;
  duration: number;
}

export interface Tally {
  /** Those within the duration, and all. */
  starts: number;
  tasks: number;
  /** The commands that the client sent. */
  sent: number;
}

const built = new URL('../../dist/redis.js', import.meta.url).href;
const { RedisQueue } = (await import(built)) as typeof import('rx-dispatch/redis');

async function open({ contender, name, concurrency }: Order, client: ReturnType<typeof connect>) {
  if (contender === 'rx-dispatch') {
    const queue = new RedisQueue(client, { name, concurrency });
    return { run: (task: () => Promise<void>) => queue.run(task), close: () => queue.close() };
  }
  const connection = new Bottleneck.IORedisConnection({ client });
  const limiter = new Bottleneck({ id: name, maxConcurrent: concurrency, connection });
  await limiter.ready();
  return {
    run: (task: () => Promise<void>) => limiter.schedule(task),
    close: () => connection.disconnect(true),
  };
}

const nextMessage = <T>() => new Promise<T>((resolve) => process.once('message', resolve));

for (process.send?.('up'); ;) {
  const order = await nextMessage<Order>();
  const client = connect(order.port);
  const limiter = await open(order, client);
  await limiter.run(async () => {});
  process.send?.('ready');
  await nextMessage();

  const tally: Tally = { starts: 0, tasks: 0, sent: 0 };
  const sendCommand = client.sendCommand.bind(client);
  client.sendCommand = (...args) => (tally.sent++, sendCommand(...args));
  const end = performance.now() + order.duration;
  const task = async () => {
    tally.tasks++;
    if (performance.now() < end) tally.starts++;
  };
  const submitInTurn = async () => {
    while (performance.now() < end) await limiter.run(task);
  };
  await Promise.all(Array.from({ length: order.backlog }, submitInTurn));
  await limiter.close();
  client.disconnect();
  process.send?.(tally);
}
