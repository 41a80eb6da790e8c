import type { Redis } from 'ioredis';

/** The Redis streams that stand for a topic's partitions. A producer sends all of an account's messages to one of them. */
export const PARTITIONS = ['payments:0', 'payments:1', 'payments:2', 'payments:3'];

export interface Message {
  readonly partition: string;
  /** The entry's id in its stream. */
  readonly offset: string;
  readonly account: string;
  readonly body: string;
}

/** The messages after `offsets`, a page for each poll. A poll waits for half a second at most, so a stop does too. */
export async function* poll(redis: Redis, offsets: Map<string, string>): AsyncGenerator<Message[]> {
  const positions = new Map(offsets);
  for (;;) {
    const after = PARTITIONS.map((partition) => positions.get(partition) ?? '0');
    const streams = await redis.xread('COUNT', 25, 'BLOCK', 500, 'STREAMS', ...PARTITIONS, ...after);
    const page = (streams ?? []).flatMap(([partition, entries]) =>
      entries.map(([offset, fields]) => ({
        partition,
        offset,
        account: fieldOf(fields, 'account'),
        body: fieldOf(fields, 'body'),
      })),
    );
    for (const { partition, offset } of page) positions.set(partition, offset);
    yield page;
  }
}

/** Redis gives an entry's names and values in turn. A message that lacks a field fails later, and becomes a dead letter. */
function fieldOf(fields: string[], name: string): string {
  const at = fields.findIndex((each, index) => index % 2 === 0 && each === name);
  return at < 0 ? '' : (fields[at + 1] ?? '');
}
