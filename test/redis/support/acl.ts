import { readFileSync } from 'node:fs';
import type { Redis } from 'ioredis';

const manual = readFileSync(new URL('../../../docs/redis.md', import.meta.url), 'utf8');
const words = (pattern: RegExp) => pattern.exec(manual)![1]!.replaceAll('\\', '').trim().split(/\s+/);

/** The user of the manual's rule. */
export const USER = { username: 'app', password: 'PASSWORD' };

/** Creates that user, with the rule as the manual has it. */
export async function addUser(admin: Redis, { cluster = false } = {}): Promise<void> {
  const more = cluster ? words(/\| A Cluster +\| `(.*)`/) : [];
  await admin.call('ACL', 'SETUSER', ...words(/ACL SETUSER ([^`]*)/), ...more);
}

/** The commands and keys that Redis has refused, but for those that the manual says ioredis can do without. */
export async function refusals(admin: Redis): Promise<string[]> {
  const log = (await admin.call('ACL', 'LOG')) as string[][];
  return log
    .map((entry) => entry[entry.indexOf('object') + 1]!)
    .filter((object) => !['client|setinfo', 'client|maint_notifications'].includes(object));
}
