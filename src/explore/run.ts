import type { Subscription } from 'rxjs';
import { show } from '../common/check.js';
import { guarded } from '../platform/report.js';
import { isThenable, observableOf } from '../tasks/inputs.js';
import { Agenda } from './agenda.js';
import { Plain } from './choosers/plain.js';
import { fault, thrown, type Failure } from './failure.js';
import { helpersFor } from './helpers.js';
import { Leftovers } from './leftovers.js';
import type { Outcome } from './outcome.js';
import type { Chooser } from './step.js';
import { nameOf } from './story.js';
import type { Scenario } from './types.js';
import type { World } from './world/world.js';

/** A run that is longer than this is taken for one that never stops. */
const MOST_STEPS = 20_000;

/** What a scenario leaves behind may fail too, or free a slot. But it may be an interval that is meant to go on. */
const STEPS_AFTER_END = 100;

export interface RunOptions {
  /** Whether the run waits a moment in real time for I/O, before reporting a failure. */
  readonly awaitsIo?: boolean;
  readonly mostSteps?: number;
}

/** Runs the scenario once. It rejects only if the scenario cannot be searched at all. */
export type Play = (chooser: Chooser, options?: RunOptions) => Promise<Outcome>;

export const player =
  (scenario: Scenario, world: World): Play =>
  (chooser, options = {}) =>
    new Run(world, chooser, options).play(scenario);

class Run {
  readonly #agenda: Agenda;
  readonly #leftovers: Leftovers;
  #subscription: Subscription | undefined;
  /** The agenda's `count` when the scenario ended. */
  #endedAt: number | undefined;
  /** How many steps came before the failure. */
  #failedAt: number | undefined;
  #failure: Failure | undefined;
  #misuse: { error: unknown } | undefined;

  constructor(
    private readonly world: World,
    private readonly chooser: Chooser,
    private readonly options: RunOptions,
  ) {
    world.reset(chooser.seed, (title, error) => this.#fail(thrown('unhandled', title, error)));
    this.#agenda = new Agenda(world.time, chooser);
    this.#leftovers = new Leftovers(() => this.#agenda.current);
  }

  async play(scenario: Scenario): Promise<Outcome> {
    const { world } = this;
    try {
      world.io.follow(() => this.#begin(scenario));
      do await world.io.settle();
      while (this.#advance());
      if (this.#misuse) throw this.#misuse.error;
      world.time.refuseIfReplaced();
      await this.#judge();
      const steps = [...this.#agenda.steps];
      return {
        seed: this.chooser.seed,
        steps,
        failure: this.#failure,
        length: this.#failedAt ?? steps.length,
      };
    } finally {
      guarded(() => this.#subscription?.unsubscribe());
      await this.#leftovers.takeBack(world.turn);
    }
  }

  #begin(scenario: Scenario): void {
    const misuse = (error: unknown): void => {
      this.#misuse ??= { error };
    };
    const complete = (): void => {
      this.#endedAt ??= this.#agenda.count;
    };
    const error = (error: unknown): void => this.#fail(thrown('error', 'It fails', error));
    let result: unknown;
    try {
      result = scenario(helpersFor(this.#agenda, misuse));
    } catch (thrownAtOnce) {
      return error(thrownAtOnce);
    }
    const source = observableOf(result);
    if (source) {
      this.#subscription = source.subscribe({ error, complete });
      return;
    }
    if (isThenable(result)) {
      Promise.resolve(result).then(complete, error);
      return;
    }
    // A scenario that only makes choices has nothing to wait for.
    if (result === undefined && this.#agenda.isEmpty) return complete();
    misuse(
      new TypeError(
        `explore: "scenario" must return a promise or an Observable, but returns ${show(result)}.`,
      ),
    );
  }

  /** Takes one step, unless the run is over. */
  #advance(): boolean {
    const agenda = this.#agenda;
    if (this.#misuse || agenda.isEmpty) return false;
    const overtime = agenda.count - (this.#endedAt ?? Infinity) - STEPS_AFTER_END;
    if (overtime >= 0 && (this.#failure || this.#leftovers.leaks().length === 0)) return false;
    if (agenda.count >= (this.options.mostSteps ?? MOST_STEPS)) {
      this.#cutOff();
      return false;
    }
    // All that is still asked is whether the slots come free.
    if (overtime === 0) agenda.chooser = new Plain();
    try {
      agenda.advance();
    } catch (error) {
      this.#fail(thrown('unhandled', 'A timer throws', error));
    }
    return true;
  }

  #cutOff(): void {
    const { steps, count } = this.#agenda;
    const recurring = new Set(steps.slice(-100).map(({ kind, label }) => nameOf({ kind, label, nth: 1 })));
    const why =
      this.#endedAt === undefined
        ? ['It has not ended. If those are meant to go on, it hangs.', ...this.#leftovers.describeWaits()]
        : ['It has ended without stopping that work, which still holds:', ...this.#leftovers.leaks()];
    const title = `It never stops making timers, and was cut off after ${count} events.`;
    this.#fail(fault('endless', title, [`The last were: ${[...recurring].slice(-3).join(', ')}.`, ...why]));
  }

  async #judge(): Promise<void> {
    const { io } = this.world;
    const isStuck = (): boolean => this.#endedAt === undefined && this.#agenda.isEmpty;
    if (this.options.awaitsIo && (this.#failure || isStuck())) await io.awaitJobs();
    io.refuseIfBegun(this.#failure?.error);
    if (isStuck()) {
      if (this.options.awaitsIo) await io.refuseIfAwaited(isStuck);
      const waits = this.#leftovers.describeWaits();
      if (waits.length === 0)
        waits.push('It waits for a promise or an Observable, and for no queue or semaphore.');
      const hang = fault('hang', 'It hangs: it has not ended, and no timer is left.', waits);
      this.#fail({ ...hang, steps: this.#leftovers.waitingSince() });
    }
    const leaks = this.#leftovers.leaks();
    if (leaks.length > 0) this.#fail(fault('leak', 'It leaks:', leaks));
  }

  #fail(failure: Failure): void {
    if (this.#failure) return;
    this.#failure = failure;
    this.#failedAt = this.#agenda.steps.length;
    this.#endedAt ??= this.#agenda.count;
    // It goes on only to learn what was still to come.
    this.#agenda.chooser = new Plain();
  }
}
