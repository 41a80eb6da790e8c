/** What a task spends of each quota, by the quota's `unit`: `{ tokens: 1200 }`. */
export type Cost = Readonly<Record<string, number>>;

/** What one attempt has spent at one meter. */
export interface Charge {
  readonly meter: Meter;
  amount: number;
  /** Nothing of a charge comes back while it is held: until its synchronous part is over, or its whole attempt. */
  isHeld: boolean;
  /** The meter's own note, by which it finds the charge again. */
  ticket: unknown;
}

/** One limit on how much is spent in how long. */
export interface Meter {
  /** The entry of a cost that it counts. With none, it counts starts. */
  readonly unit: string | undefined;
  /** Entries that it reads for itself, from the cost that `fitsIn` is handed. */
  readonly alsoCounts?: readonly string[];
  /** As in "waits for ...". */
  readonly title: string;
  /** The whole of "waits for ...", for a meter that is no quota. */
  readonly obstacle?: string;
  /** The largest amount that can ever fit. */
  readonly capacity: number;
  /** Whether its charges are held until their attempts have ended. */
  readonly countsFromEnd: boolean;
  /** What could be spent now. Below 0 it is a debt. */
  available(): number;
  /** How long until `amount` fits: 0 if it does now, and `Infinity` if time alone will not do. */
  fitsIn(amount: number, cost?: Cost): number;
  /** How long until it remembers nothing, held charges apart. */
  emptiesIn(): number;
  hold(charge: Charge): void;
  /** The charge is held no longer, and begins to come back. */
  settle(charge: Charge): void;
  /** The charge's amount is about to change. */
  change(charge: Charge, by: number): void;
}

/** A meter that is charged nothing, and only says when the next start may come. */
export abstract class StartRule implements Meter {
  readonly unit = undefined;
  readonly capacity = Infinity;
  readonly countsFromEnd = false;
  abstract readonly title: string;
  abstract fitsIn(): number;
  abstract emptiesIn(): number;

  available(): number {
    return Infinity;
  }

  hold(): void {}
  settle(): void {}
  change(): void {}
}

export const statedAmount = (cost: Cost | undefined, unit: string): number | undefined =>
  cost && Object.hasOwn(cost, unit) ? cost[unit] : undefined;

export function amountOf({ unit }: Meter, cost: Cost | undefined): number {
  return unit === undefined ? 1 : (statedAmount(cost, unit) ?? 0);
}
