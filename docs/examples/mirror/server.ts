import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { sha256 } from '../support/files.js';
import { Gauge } from '../support/gauge.js';
import { serve } from '../support/serve.js';

export const RULES = {
  /** Requests under way at once. One more gets 503. */
  connections: 8,
  /** Files in any second. One more gets 429 and `Retry-After`. */
  quota: 100,
  /** All tokens expire each time this many files have been served. */
  tokenLife: 90,
  /** After this many files, everything gets 503 and `Retry-After` for `outageMs`. */
  outageAfter: 140,
  outageMs: 500,
  /** A file to serve with the wrong content. */
  corrupt: undefined as string | undefined,
};

type Refusal = 'overloaded' | 'outage' | 'unauthorized' | 'overQuota';
const STATUS: Record<Refusal, number> = { overloaded: 503, outage: 503, unauthorized: 401, overQuota: 429 };

/** Serves `files` as a real API would, and counts what it sees. */
export async function startServer(files: Map<string, Buffer>, overrides: Partial<typeof RULES> = {}) {
  const rules = { ...RULES, ...overrides };
  const index = JSON.stringify([...files].map(([path, body]) => ({ path, sha256: sha256(body) })));
  const seen = { requests: 0, tokens: 0, overloaded: 0, outage: 0, unauthorized: 0, overQuota: 0 };
  const connections = new Gauge();
  const tokens = new Set<string>();
  const servedAt: number[] = [];
  let downUntil = 0;

  function refusalOf({ url, headers }: IncomingMessage): Refusal | undefined {
    const now = performance.now();
    if (now < downUntil) return 'outage';
    if (connections.now > rules.connections) return 'overloaded';
    if (url === '/token') return undefined;
    if (!tokens.has(headers.authorization ?? '')) return 'unauthorized';
    return now - (servedAt.at(-rules.quota) ?? -Infinity) < 1000 ? 'overQuota' : undefined;
  }

  function bodyOf(url: string): string | Buffer | undefined {
    if (url === '/index') return index;
    if (url === '/token') {
      const token = randomUUID();
      tokens.add(`Bearer ${token}`);
      seen.tokens++;
      return token;
    }
    const served = servedAt.push(performance.now());
    if (served % rules.tokenLife === 0) tokens.clear();
    if (served === rules.outageAfter) downUntil = performance.now() + rules.outageMs;
    const path = decodeURIComponent(url.slice('/files/'.length));
    return path === rules.corrupt ? 'corrupt' : files.get(path);
  }

  const server = await serve(async (request, response) => {
    seen.requests++;
    connections.up();
    const refusal = refusalOf(request);
    if (refusal) seen[refusal]++;
    const body = refusal ?? bodyOf(request.url ?? '');
    // What a network would add: more for a longer answer.
    await sleep(25 + Math.min(60, (body?.length ?? 0) / 200));
    connections.down();
    if (refusal === 'overQuota' || refusal === 'outage') response.setHeader('Retry-After', '1');
    response.writeHead(refusal ? STATUS[refusal] : body === undefined ? 404 : 200).end(body);
  });
  return { ...server, seen, connections };
}
