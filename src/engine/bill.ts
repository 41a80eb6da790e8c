import type { Budget } from './budget.js';
import { amountOf, type Charge, type Cost, type Meter } from './meter.js';

/** What one attempt has been charged, at all the meters on its way. */
export class Bill {
  readonly charges: Charge[] = [];
  readonly #budgets: Budget[] = [];

  constructor(public cost: Cost | undefined) {}

  add(budget: Budget): void {
    this.#budgets.push(budget);
    for (const meter of budget.meters) {
      const charge = { meter, amount: amountOf(meter, this.cost), isHeld: true, ticket: 0 };
      this.charges.push(charge);
      meter.hold(charge);
    }
  }

  /**
   * A task sends its request somewhere in its synchronous part, so only a time taken after that part keeps a limit
   * as the other side counts it.
   */
  settleStart(): void {
    for (const charge of this.charges) if (!charge.meter.countsFromEnd) settle(charge);
    for (const budget of this.#budgets) if (budget.isBlocking) budget.refresh();
  }

  /** The attempt has ended. The caller refreshes the queues. */
  settleAll(): void {
    for (const charge of this.charges) settle(charge);
  }

  /** Replaces the amounts of the units that `cost` names. */
  correct(cost: Cost): void {
    this.cost = Object.freeze({ ...this.cost, ...cost });
    this.#recharge((meter) => amountOf(meter, this.cost));
  }

  /** The attempt has spent nothing, not even a start. */
  refund(): void {
    this.#recharge(() => 0);
  }

  #recharge(amountAt: (meter: Meter) => number): void {
    for (const charge of this.charges) {
      const amount = amountAt(charge.meter);
      if (amount !== charge.amount) charge.meter.change(charge, amount - charge.amount);
      charge.amount = amount;
    }
    for (const budget of this.#budgets) budget.amended();
  }
}

function settle(charge: Charge): void {
  if (!charge.isHeld) return;
  charge.isHeld = false;
  charge.meter.settle(charge);
}
