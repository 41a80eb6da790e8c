import { existsSync } from 'node:fs';
import sqlite from 'node-sqlite3-wasm';
import type { Document } from './documents.js';

/** A document with its embedding or, if the document has been set aside, with the reason. */
export interface Row extends Document {
  embedding?: number[] | undefined;
  problem?: string;
}

/** The SQLite file of the import. A document that has a row is done, so the file is also the record of what is left. */
export class Store {
  readonly #database: sqlite.Database;

  constructor(path: string) {
    try {
      this.#database = new sqlite.Database(path);
      this.#database.exec(
        'CREATE TABLE IF NOT EXISTS documents (id INTEGER PRIMARY KEY, text TEXT NOT NULL, embedding BLOB, problem TEXT)',
      );
    } catch (cause) {
      // This package's lock is a folder, which a process that is killed in a transaction leaves behind.
      const advice = existsSync(`${path}.lock`) ? `. If no other import is running, remove ${path}.lock` : '';
      throw new Error(`Cannot open ${path}${advice}`, { cause });
    }
  }

  /** The ids of all documents that are done. */
  ids(): Set<number> {
    return this.#idsFrom('SELECT id FROM documents');
  }

  idsSetAside(): Set<number> {
    return this.#idsFrom('SELECT id FROM documents WHERE problem IS NOT NULL ORDER BY id');
  }

  /** Stores all of the rows or none, and returns their number. A document that came twice would break the primary key. */
  insert(rows: Row[]): number {
    const database = this.#database;
    const statement = database.prepare('INSERT INTO documents VALUES (?, ?, ?, ?)');
    database.exec('BEGIN');
    try {
      for (const { id, text, embedding, problem } of rows)
        statement.run([
          id,
          text,
          embedding ? new Uint8Array(Float32Array.from(embedding).buffer) : null,
          problem ?? null,
        ]);
      database.exec('COMMIT');
    } finally {
      if (database.inTransaction) database.exec('ROLLBACK');
      statement.finalize();
    }
    return rows.length;
  }

  close(): void {
    this.#database.close();
  }

  #idsFrom(query: string): Set<number> {
    return new Set(this.#database.all(query).map(({ id }) => Number(id)));
  }
}
