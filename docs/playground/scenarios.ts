/// <reference types="vite/client" />
import type { Scenario, Settings, Stage } from './simulation.js';

interface Module {
  about: Scenario;
  start(stage: Stage): void;
}

const modules = import.meta.glob<Module>('./scenarios/*.ts', { eager: true });
const sources = import.meta.glob<string>('./scenarios/*.ts', {
  eager: true,
  query: '?raw',
  import: 'default',
});

/** Each file of `scenarios/`, with the body of its `start` as text. */
export const scenarios = Object.entries(modules).map(([path, { about, start }]) => {
  const [, body = ''] = /^export function start.*\n([^]*)\n}/m.exec(sources[path] ?? '') ?? [];
  return { ...about, start, body: body.replace(/^ {2}/gm, '') };
});

const literal = (options: object) =>
  `{ ${Object.entries(options)
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? `'${value}'` : value}`)
    .join(', ')} }`;

/** What `Simulation` does with these settings, and then the scenario's own code. */
export function codeOf({ concurrency, rate, quota, fair, hasPace, breaker }: Settings, body: string): string {
  const options = [
    `concurrency: ${concurrency}`,
    rate > 0 && `rateLimit: ${literal({ limit: rate, per: 1000 })}`,
    quota && `quotas: [new Quota(${literal(quota)})]`,
    fair && 'fair: true',
    hasPace && 'pace: new Pace()',
    breaker && `breaker: new Breaker(${literal(breaker)})`,
  ].filter(Boolean);
  const list = quota ? `\n  ${options.join(',\n  ')},\n` : ` ${options.join(', ')} `;
  const retry = /retry[, ]/.test(body)
    ? 'const retry = { count: Infinity, suspend: api, recover: server.refreshToken };\n'
    : '';
  return `const api = new ConcurrentQueue({${list}});\n${retry}\n${body}`;
}
