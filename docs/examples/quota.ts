// 1,000 API calls under a quota of 50 a minute. The argument is a minute's length in milliseconds.
import { ConcurrentQueue, Quota } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { okOrThrow } from './support/http.js';
import { startQuotaServer } from './support/quota-server.js';

const MINUTE = Number(process.argv[2] ?? 200);
if (!(MINUTE > 0 && MINUTE < Infinity))
  throw new RangeError(`Expected milliseconds, not "${process.argv[2]}".`);
const server = await startQuotaServer(MINUTE);

// The server counts arrivals. Counting from each call's end keeps it within 50, however slow the network is.
const quota = new Quota({ limit: 50, per: MINUTE, countFrom: 'end' });
const fetch = queuedFetch(new ConcurrentQueue({ label: 'api', concurrency: 2, quotas: [quota] }));
const load = async (id: number) => (await fetch(`${server.url}/items/${id}`).then(okOrThrow)).text();
const results = await Promise.all(Array.from({ length: 1000 }, (_, index) => load(index + 1)));

console.log(`results: ${results.length}`);
console.log(server.report());
await server.close();
