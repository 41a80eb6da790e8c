// npx tsx docs/examples/consumer/main.ts redis://127.0.0.1:6379 ledger.sqlite
import { Redis } from 'ioredis';
import { lastValueFrom } from 'rxjs';
import { Ledger } from './ledger.js';
import { consume } from './pipe.js';

const [url, path] = process.argv.slice(2);
if (!url || !path) throw new Error('Give the URL of a Redis server, and the path of an SQLite file.');

const stop = new AbortController();
for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => stop.abort());

const ledger = new Ledger(path);
const redis = new Redis(url);
try {
  console.log('Consuming. Ctrl-C finishes the messages that have been read.');
  await lastValueFrom(consume(redis, ledger, stop.signal), { defaultValue: undefined });
} finally {
  redis.disconnect();
  ledger.close();
}
