// Crawl 12,000 URLs, with a limit for each host and one overall, in flat memory.
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { of } from 'rxjs';
import { ConcurrentQueue, KeyedQueues } from 'rx-dispatch';
import { dispatchMap, pullFrom } from 'rx-dispatch/operators';
import { Gauge } from './support/gauge.js';
import { serve } from './support/serve.js';

const network = new ConcurrentQueue({ label: 'network', concurrency: 16 });
const hosts = new KeyedQueues(
  (host: string) => new ConcurrentQueue({ label: host, concurrency: 4, target: network }),
);

const crawl = (urls: Iterable<URL>) =>
  pullFrom(urls).pipe(
    dispatchMap(
      (url) => hosts.get(url.host),
      (url, _, { signal }) => load(url, signal),
      { catchError: () => of(undefined) }, // One dead page does not end the crawl.
    ),
  );

async function load(url: URL, signal: AbortSignal): Promise<string> {
  const page = await new Promise<IncomingMessage>((resolve, reject) =>
    get(url, { signal }, resolve).on('error', reject),
  );
  const html = await text(page);
  if (page.statusCode !== 200) throw new Error(`HTTP ${page.statusCode}`);
  return html;
}

// The demonstration: six local hosts, which count their connections.
const overall = new Gauge();
const inMemory = new Gauge();
const sites = await Promise.all(
  Array.from({ length: 6 }, async () => {
    const connections = new Gauge();
    const server = await serve((request, response) => {
      for (const gauge of [connections, overall]) gauge.up();
      setTimeout(() => {
        for (const gauge of [connections, overall]) gauge.down();
        response.writeHead(request.url === '/404' ? 404 : 200).end(`<h1>${request.url}</h1>`);
      }, 1);
    });
    return { ...server, connections };
  }),
);

function* urls(): Generator<URL> {
  for (let page = 0; page < 12_000; page++) {
    inMemory.up();
    // In runs of 20 to a host, as links tend to come.
    yield new URL(`/${page}`, sites[Math.floor(page / 20) % sites.length]?.url);
  }
}

let pages = 0;
let dead = 0;
await crawl(urls()).forEach((html) => {
  inMemory.down();
  if (html) pages++;
  else dead++;
});
console.log(`pages: ${pages}`);
console.log(`dead pages: ${dead}`);
console.log(`most connections to one host: ${Math.max(...sites.map(({ connections }) => connections.peak))}`);
console.log(`most connections in all: ${overall.peak}`);
console.log(`most URLs in memory: ${inMemory.peak}`);
await Promise.all(sites.map((site) => site.close()));
