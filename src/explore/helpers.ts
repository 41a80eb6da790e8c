import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { aDuration, aString, check, checkOptions, numberRule, show, type Rule } from '../common/check.js';
import type { Stop } from '../engine/clock.js';
import { captureContext } from '../platform/async-context.js';
import type { Agenda, Delay } from './agenda.js';
import type { DelayRange, ExploreHelpers } from './types.js';

/** About three years. With longer delays, a run could leave the range of `Date`. */
const LONGEST = 1e11;

const rangeRules = {
  min: /* @__PURE__ */ numberRule(
    `a number of milliseconds from 0 to ${LONGEST}`,
    (ms) => ms >= 0 && ms <= LONGEST,
  ),
  max: aDuration,
};

const someValues: Rule = (values) => {
  const expected = 'an array of one value or more';
  if (!Array.isArray(values)) return { expected };
  return values.length > 0 ? undefined : { expected, range: true, advice: 'It is empty.' };
};

type FromNow = (sort: Delay['sort'], detail?: string) => Delay;

/** `onMisuse` hears of bad input, which is no race, even if the scenario catches the error. */
export function helpersFor(agenda: Agenda, onMisuse: (error: unknown) => void): ExploreHelpers {
  const checked = <T>(helper: string, label: string, checkRest: (where: string) => T): T => {
    try {
      check(helper, 'label', label, aString);
      return checkRest(`${helper}(${show(label)})`);
    } catch (error) {
      onMisuse(error);
      throw error;
    }
  };
  const delaysOf = (where: string, label: string, range: DelayRange | undefined): FromNow => {
    const { min, max } = boundsOf(where, range);
    return (sort, detail) => ({ label, sort, detail, earliest: agenda.now + min, latest: agenda.now + max });
  };
  return {
    delay(label, range) {
      const fromNow = checked('delay', label, (where) => delaysOf(where, label, range));
      return new Promise((end) => agenda.add(fromNow('value'), end));
    },
    jitter(label, range) {
      const fromNow = checked('jitter', label, (where) => delaysOf(where, label, range));
      return jitter(agenda, fromNow);
    },
    choose(label, values) {
      checked('choose', label, (where) => check(where, 'values', values, someValues));
      const step = agenda.choose(label, values.length);
      step.detail = `is ${literalOf(values[step.pick]) ?? `value ${step.pick + 1} of ${values.length}`}`;
      return values[step.pick]!;
    },
  };
}

function boundsOf(where: string, range: DelayRange | undefined): { min: number; max: number } {
  checkOptions(where, range, rangeRules);
  const { min = 0, max = Infinity } = range ?? {};
  if (max < min)
    throw new RangeError(`${where}: "max" must be at least "min", which is ${min}, but is ${max}.`);
  // `Date` has no fractions.
  return { min: Math.ceil(min), max: max > LONGEST ? Infinity : Math.max(Math.ceil(min), Math.floor(max)) };
}

const literalOf = (value: unknown): string | undefined => (Object(value) === value ? undefined : show(value));

function jitter<T>(agenda: Agenda, fromNow: FromNow): MonoTypeOperatorFunction<T> {
  return (source) =>
    new Observable((subscriber) => {
      // Only the oldest is on the agenda. None behind it can be due before it is.
      const line: (() => Stop)[] = [];
      let withdraw: Stop | undefined;
      const hold = (delay: Delay, deliver: () => void): void => {
        const context = captureContext();
        const end = (): void => {
          line.shift();
          withdraw = line[0]?.();
          context.runInAsyncScope(deliver, undefined, undefined);
        };
        if (line.push(() => agenda.add(delay, end)) === 1) withdraw = line[0]?.();
      };
      subscriber.add(() => withdraw?.());
      return source.subscribe({
        next: (value) =>
          hold(fromNow('value', `delivers ${literalOf(value) ?? 'a value'}`), () => subscriber.next(value)),
        error: (error) => hold(fromNow('end', 'fails'), () => subscriber.error(error)),
        complete: () => hold(fromNow('end', 'completes'), () => subscriber.complete()),
      });
    });
}
