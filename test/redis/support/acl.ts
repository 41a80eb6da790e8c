import type { Redis } from 'ioredis';
import { blocksBeginningWith } from '../../support/manual.js';

/** The user of the manual's rule. */
export const USER = { username: 'app', password: 'PASSWORD' };

/** Creates that user, with the rules as the manual has them. */
export async function addUser(admin: Redis, { cluster = false } = {}): Promise<void> {
  const rules = blocksBeginningWith('ACL SETUSER').filter((rule) => cluster || !rule.includes('+cluster'));
  for (const rule of rules) await admin.call('ACL', ...rule.split(/\s+/).slice(1));
}

/** The commands and keys that Redis has refused, but for those that the manual says ioredis can do without. */
export async function refusals(admin: Redis): Promise<string[]> {
  const log = (await admin.call('ACL', 'LOG')) as string[][];
  return log
    .map((entry) => entry[entry.indexOf('object') + 1]!)
    .filter((object) => !['client|setinfo', 'client|maint_notifications'].includes(object));
}
