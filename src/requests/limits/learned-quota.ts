import type { ReadonlyQuota } from '../../sync/quota.js';
import { UNITS } from './dialects.js';

/** What is known now of one of a server's quotas. */
export interface QuotaFacts {
  readonly unit: string;
  readonly limit: number;
  /** Headers rarely name a period. This is the longest time to a reset that they have named. */
  readonly per: number;
  readonly available: number;
}

/** As in "waits for ...". A unit that we have no name for is text of the server's, and is left out. */
export const titleFor = (unit: string): string =>
  `the server's ${UNITS.includes(unit) ? `"${unit}" ` : ''}quota`;

/** One of a server's quotas, as the events `throttled` and `unthrottled` show it. */
export class LearnedQuota implements ReadonlyQuota {
  constructor(private readonly facts: () => QuotaFacts) {}

  get unit(): string {
    return this.facts().unit;
  }

  get per(): number {
    return this.facts().per;
  }

  get limit(): number {
    return this.facts().limit;
  }

  get available(): number {
    return this.facts().available;
  }

  get title(): string {
    return titleFor(this.unit);
  }
}
