import { serve } from './serve.js';

/** An API that notes when each request comes. Every 100th fails, and the 250th begins a second of 429s. */
export async function startQuotaServer(window: number) {
  const arrivals: number[] = [];
  let busyUntil = 0;
  let busiest = 0;
  let refused = 0;
  const server = await serve((_, response) => {
    const now = Date.now();
    const number = arrivals.push(now);
    busiest = Math.max(busiest, arrivals.filter((time) => now - time < window).length);
    if (number === 250) busyUntil = now + 990;
    if (now < busyUntil) {
      refused++;
      response.writeHead(429, { 'Retry-After': '1' });
    } else if (number % 100 === 0) {
      response.writeHead(503, { 'Retry-After': '0' });
    }
    response.end('item');
  });
  const report = () =>
    `requests, with retries: ${arrivals.length}\nmost in one window: ${busiest}\nrequests in the second of 429s: ${refused}`;
  return { ...server, report };
}
