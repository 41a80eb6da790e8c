// The manual's consumer, as a process of its own, on a real Redis and a real SQLite file.
import type { ChildProcess } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import sqlite from 'node-sqlite3-wasm';
import { expect, it } from 'vitest';
import { PARTITIONS } from '../../docs/examples/consumer/streams.js';
import { runExample } from '../examples/run-example.js';
import { scratchFolder } from '../examples/scratch.js';
import { useRedis } from './support/fixture.js';

const redis = useRedis();

const SEED = Number(process.env.SEED ?? 35);
const COUNT = 10_000;

/** A message's cents are its number, and so is its offset. One message in 97 is poison. */
const messages = fc.sample(fc.noBias(fc.nat(59)), { seed: SEED, numRuns: COUNT }).map((account, index) => ({
  number: index + 1,
  account: `account ${account}`,
  partition: PARTITIONS[account % PARTITIONS.length]!,
  isPoison: index % 97 === 0,
}));

interface Row {
  number: number;
  account: string;
  deliveries: number;
}

function readLedger(path: string) {
  rmSync(`${path}.lock`, { recursive: true, force: true });
  const database = new sqlite.Database(path);
  database.exec('PRAGMA locking_mode = EXCLUSIVE');
  const rowsOf = (table: string) =>
    database.all(
      `SELECT CAST(offset AS INTEGER) AS number, account, deliveries FROM ${table} ORDER BY rowid`,
    ) as unknown as Row[];
  const [payments, deadLetters] = [rowsOf('payments'), rowsOf('dead_letters')];
  const offsets = new Map(
    database.all('SELECT * FROM offsets').map((row) => [row['partition'], parseInt(String(row['offset']))]),
  );
  database.close();
  return {
    payments,
    deadLetters,
    deliveries: new Map([...payments, ...deadLetters].map(({ number, deliveries }) => [number, deliveries])),
    committed: messages
      .filter(({ number, partition }) => number <= (offsets.get(partition) ?? 0))
      .map(({ number }) => number),
  };
}

it('loses no message and keeps the order of each account, through SIGTERMs and kills', async () => {
  const adding = redis.admin.pipeline();
  for (const { number, account, partition, isPoison } of messages)
    adding.xadd(partition, `${number}-0`, 'account', account, 'body', isPoison ? '{"cents":' : number);
  await adding.exec();

  const path = join(await scratchFolder(), 'ledger.sqlite');
  const runFor = (ms: number, signal: NodeJS.Signals) =>
    runExample(
      'consumer/main.ts',
      [`redis://127.0.0.1:${redis.server.port}`, path],
      undefined,
      (child: ChildProcess) => child.stdout!.once('data', () => setTimeout(() => child.kill(signal), ms)),
    );
  const signals = [
    'SIGTERM',
    'SIGKILL',
    'SIGKILL',
    'SIGTERM',
    'SIGTERM',
    'SIGKILL',
    'SIGTERM',
    'SIGKILL',
  ] as const;
  const times = fc.sample(fc.noBias(fc.integer({ min: 50, max: 300 })), {
    seed: SEED,
    numRuns: signals.length,
  });

  /** The messages that a kill has left done and not committed. Only those may be handled again. */
  const repeatable = new Map<number, number>();
  let ledger!: ReturnType<typeof readLedger>;
  let interrupted = 0;
  for (let run = 0; run < signals.length || ledger.committed.length < COUNT; run++) {
    const signal = signals[run] ?? 'SIGTERM';
    expect(await runFor(times[run] ?? 2000, signal)).toMatchObject({
      code: signal === 'SIGKILL' ? signal : 0,
      stderr: '',
    });
    ledger = readLedger(path);
    const { committed, deliveries } = ledger;
    if (committed.length < COUNT) interrupted++;
    expect(committed.filter((number) => !deliveries.has(number))).toEqual([]);
    const isCommitted = new Set(committed);
    for (const [number, count] of deliveries) {
      if (count > 1 + (repeatable.get(number) ?? 0))
        expect.fail(`Message ${number} was handled ${count} times.`);
      if (signal === 'SIGKILL' && !isCommitted.has(number)) repeatable.set(number, count);
    }
  }

  const numbersOf = (rows: { number: number }[]) => rows.map(({ number }) => number);
  const byAccount = (rows: { number: number; account: string }[]) =>
    numbersOf(rows.toSorted((a, b) => a.account.localeCompare(b.account)));
  expect(byAccount(ledger.payments)).toEqual(byAccount(messages.filter(({ isPoison }) => !isPoison)));
  expect(byAccount(ledger.deadLetters)).toEqual(byAccount(messages.filter(({ isPoison }) => isPoison)));
  expect([interrupted >= 4, repeatable.size > 0]).toEqual([true, true]);
}, 180_000);
