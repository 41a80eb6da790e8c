import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { poolVersions } from './pool-versions.js';
import { IOREDIS } from './redis-versions.js';
import { versions } from './versions.js';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const ends = (tested: readonly string[]) => [tested[0]!, tested.at(-1)!];

const rows = read('docs/support.md').split('\n');

it.each(
  Object.entries({
    Node: versions.node,
    Bun: versions.bun,
    Deno: versions.deno,
    Cloudflare: versions.compatibilityDate,
    Angular: versions.angular,
    'Next.js': versions.next,
    '@opentelemetry/api': versions.otelApi,
    RxJS: versions.rxjs,
    TypeScript: versions.typescript,
    Vitest: versions.vitest,
    Jest: versions.jest,
    Jasmine: versions.jasmine,
    '@sinonjs/fake-timers': versions.fakeTimers,
    piscina: poolVersions.piscina,
    workerpool: poolVersions.workerpool,
    ioredis: IOREDIS,
    Redis: versions.redis,
  }),
)('the manual names the oldest and the newest %s that are tested', (name, tested) => {
  expect(rows.filter((row) => [name, ...ends(tested)].every((text) => row.includes(text)))).not.toEqual([]);
});

it('no version of an optional peer can block an install', () => {
  const { peerDependencies, peerDependenciesMeta } = JSON.parse(read('package.json'));
  const ranges = Object.keys(peerDependenciesMeta).map((name) => peerDependencies[name]);
  expect(new Set(ranges)).toEqual(new Set(['*']));
});
