import { rmSync } from 'node:fs';
import sqlite from 'node-sqlite3-wasm';
import type { Message } from './streams.js';

const TABLES = `
  CREATE TABLE IF NOT EXISTS payments (
    partition TEXT, offset TEXT, account TEXT, cents INTEGER, deliveries INTEGER DEFAULT 1, UNIQUE (partition, offset));
  CREATE TABLE IF NOT EXISTS dead_letters (
    partition TEXT, offset TEXT, account TEXT, body TEXT, problem TEXT, deliveries INTEGER DEFAULT 1, UNIQUE (partition, offset));
  CREATE TABLE IF NOT EXISTS offsets (partition TEXT PRIMARY KEY, offset TEXT)`;

/** After a crash, the messages past the stored offset come again. Each is stored once, and counted. */
const ONCE = 'ON CONFLICT DO UPDATE SET deliveries = deliveries + 1';

/** The SQLite file of one consumer. */
export class Ledger {
  readonly #database: sqlite.Database;

  constructor(path: string) {
    // This package's lock is a folder, which a killed process leaves behind. So never run two consumers on one file.
    rmSync(`${path}.lock`, { recursive: true, force: true });
    this.#database = new sqlite.Database(path);
    // With this package, only a write-ahead log is replayed after a crash, and that log needs the exclusive mode.
    this.#database.exec(
      'PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL',
    );
    this.#database.exec(TABLES);
  }

  /** For each partition, the offset up to which every message is done. */
  offsets(): Map<string, string> {
    const rows = this.#database.all('SELECT partition, offset FROM offsets');
    return new Map(rows.map(({ partition, offset }) => [String(partition), String(offset)]));
  }

  book({ partition, offset, account }: Message, cents: number): void {
    const insert = `INSERT INTO payments (partition, offset, account, cents) VALUES (?, ?, ?, ?) ${ONCE}`;
    this.#database.run(insert, [partition, offset, account, cents]);
  }

  setAside({ partition, offset, account, body }: Message, problem: string): void {
    const insert = `INSERT INTO dead_letters (partition, offset, account, body, problem) VALUES (?, ?, ?, ?, ?) ${ONCE}`;
    this.#database.run(insert, [partition, offset, account, body, problem]);
  }

  commit({ partition, offset }: Message): void {
    this.#database.run('INSERT OR REPLACE INTO offsets VALUES (?, ?)', [partition, offset]);
  }

  close(): void {
    this.#database.close();
  }
}
