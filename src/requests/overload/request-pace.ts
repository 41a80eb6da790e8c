import { budgetOf } from '../../engine/budget.js';
import { pacerOver } from '../../pace/pace.js';
import { Pacer } from '../../pace/pacer.js';
import type { Hooks } from '../../tasks/hooks.js';
import type { TaskQueue } from '../../tasks/task-queue.js';
import type { Task } from '../../tasks/task.js';
import { Origins } from './origins.js';
import { Recurrence } from './recurrence.js';

/** A request that has left, as its scope's pace knows it. */
export interface Departure {
  readonly number: number;
  readonly origin: string;
}

/** What a response says about the load on its server. */
export type Sign = 'success' | 'refusal' | 'bare 503' | 'none';

const paces = /* @__PURE__ */ new WeakMap<TaskQueue, RequestPace>();

/**
 * The pace of one scope's requests: which of their failures it hears of, and when it takes the place of a hold. That
 * pace is a `Pace` of the scope or of a target above, or else the built-in one.
 */
export class RequestPace {
  readonly #recurrence = new Recurrence();
  readonly #origins = new Origins();
  #builtIn: Pacer | undefined;
  /** The `age` of the task that was refused last, since a success. The task itself would keep its request alive. */
  #lastRefused: number | undefined;
  /**
   * The first wave of 503s comes back before any success does, and waiting for one would send several waves more. So
   * while all requests have gone to one origin, its first wave is heard `'on trust'`, and taken back if none succeeds.
   */
  #firstOrigin: { readonly name: string; state: 'unheard' | 'on trust' | 'settled' } | undefined;

  private constructor(private readonly scope: TaskQueue) {}

  static of(scope: TaskQueue): RequestPace {
    let own = paces.get(scope);
    if (!own) paces.set(scope, (own = new RequestPace(scope)));
    return own;
  }

  /** The hooks that put a request under the built-in pace. Undefined if a `Pace` covers the scope. */
  get builtInHooks(): Hooks | undefined {
    if (pacerOver(this.scope)) return undefined;
    return (this.#builtIn ??= new Pacer(this.scope, { isActive: () => this.#isActive })).hooks;
  }

  send(origin: string): Departure {
    this.#firstOrigin ??= { name: origin, state: 'unheard' };
    if (origin !== this.#firstOrigin.name) this.#settleFirstOrigin(false);
    return { number: this.#recurrence.send(), origin };
  }

  /** Call once for each departure, before the pace gets the sample. Says whether the sign is one of overload. */
  end(task: Task, { number, origin }: Departure, sign: Sign): boolean {
    const now = this.#now;
    this.#recurrence.end(number);
    const isOverload = sign === 'refusal' || (sign === 'bare 503' && this.#isOverloaded(origin, now));
    if (sign === 'success') {
      this.#origins.succeed(origin, now);
      this.#recurrence.succeed(number, now);
      this.#settleFirstOrigin(true);
      this.#lastRefused = undefined;
    } else if (isOverload) {
      const isAlone = task.age === this.#lastRefused && this.scope.waiting === 0;
      this.#recurrence.refuse(now, { isAlone, hasLimit: !!this.#pacer?.hasLimit });
      this.#lastRefused = task.age;
    }
    if (this.#isActive) return isOverload;
    this.#builtIn?.lift();
    const wasOnTrust = this.#firstOrigin?.state === 'on trust';
    if (wasOnTrust) this.#settleFirstOrigin(false);
    return isOverload && !wasOnTrust;
  }

  /** Whether a request that fails for overload now is left to the pace, if its response names no wait. */
  hasTakenOver({ number }: Departure): boolean {
    return this.#recurrence.hasRecurred(number, this.#now);
  }

  /** Whether the pace has slowed down for the latest attempt of `task`. Its `when` may have said no. */
  hasHeardOf(task: Task): boolean {
    return !!this.#pacer?.hasHeardOf(task);
  }

  get #pacer(): Pacer | undefined {
    return pacerOver(this.scope) ?? this.#builtIn;
  }

  get #now(): number {
    return budgetOf(this.scope).time.now();
  }

  get #isActive(): boolean {
    const now = this.#now;
    return this.#recurrence.isShown(now) || this.#recurrence.isOpen(now);
  }

  #isOverloaded(origin: string, now: number): boolean {
    const first = this.#firstOrigin;
    if (!first || first.state === 'settled') return this.#origins.isOverloaded(origin, now);
    first.state = 'on trust';
    return true;
  }

  #settleFirstOrigin(hasSucceeded: boolean): void {
    const first = this.#firstOrigin;
    if (first?.state === 'on trust' && !hasSucceeded) {
      this.#recurrence.forget();
      this.#pacer?.lift();
    }
    if (first) first.state = 'settled';
  }
}
