// A slow server for the three pages. It keeps the note in memory, and no files.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** This photo is missing, so that the gallery has a failure to show. */
const MISSING = 14;
const UPLOAD_BYTES_A_MILLISECOND = 8000;

let note = 'Ideas for the next trip\n\n';

/** A landscape that depends only on `id`. */
function photo(id: number): string {
  const chance = (salt: number) => Math.abs(Math.sin(id * 12.9898 + salt * 78.233) * 43758.5453) % 1;
  const hue = Math.round(360 * chance(0));
  const ridges = [0, 1, 2].map((layer) => {
    const peaks = [0, 1, 2, 3, 4, 5].map(
      (step) => `${step * 64},${Math.round(95 + 38 * layer + 50 * chance(10 * layer + step + 3))}`,
    );
    return `<polygon points="0,240 ${peaks.join(' ')} 320,240" fill="hsl(${hue + 200} 35% ${46 - 13 * layer}%)"/>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 320 240">
    <linearGradient id="sky" x2="0" y2="1">
      <stop stop-color="hsl(${hue} 60% 58%)"/><stop offset=".7" stop-color="hsl(${hue + 50} 85% 84%)"/>
    </linearGradient>
    <rect width="320" height="240" fill="url(#sky)"/>
    <circle cx="${Math.round(40 + 240 * chance(1))}" cy="${Math.round(45 + 45 * chance(2))}" r="20" fill="#fffbe8"/>
    ${ridges.join('')}
  </svg>`;
}

async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, , resource, name = ''] = (request.url ?? '').split('/');
  response.setHeader('Cache-Control', 'no-store');
  if (resource === 'photos') {
    await sleep(250 + 200 * Math.random());
    if (Number(name) === MISSING) response.writeHead(404).end();
    else response.setHeader('Content-Type', 'image/svg+xml').end(photo(Number(name)));
  } else if (resource === 'files') {
    for await (const chunk of request) await sleep((chunk as Buffer).length / UPLOAD_BYTES_A_MILLISECOND);
    response.writeHead(name.endsWith('.exe') ? 415 : 204).end();
  } else if (resource === 'note') {
    const edited = request.method === 'PUT' ? await text(request) : undefined;
    await sleep(edited === undefined ? 50 : 600);
    note = edited ?? note;
    response.setHeader('Content-Type', 'text/plain; charset=utf-8').end(note);
  } else {
    response.writeHead(404).end();
  }
}

export function backEnd(request: IncomingMessage, response: ServerResponse, next: () => void): void {
  if (!request.url?.startsWith('/api/')) return next();
  // The page has cancelled its upload.
  answer(request, response).catch(() => response.destroy());
}
