import { noop, VirtualTimeScheduler } from 'rxjs';
import { Breaker, DispatchGroup, Pace, Quota, type DispatchQueue } from 'rx-dispatch';
import { ConcurrentQueue } from 'rx-dispatch/core';
import { Context } from '../../../src/tasks/context.js';
import { createQueue } from '../entries.js';
import { randomFrom } from '../../../src/explore/choosers/random.js';
import { Calls } from './calls.js';
import { OverloadRules, type Guards } from './overload-rules.js';
import type { Action, CallSpec, Program } from './program.js';
import { pathOf, Rules } from './rules.js';

/** Enough turns for the longest chain of promises that one step of a program sets off. */
const TURNS = 12;

const MOST_STEPS = 5000;

const withInnerCalls = (call: CallSpec | undefined): CallSpec[] =>
  call ? [call, ...withInnerCalls(call.nested?.call), ...withInnerCalls(call.retry?.recover?.call)] : [];

/** The features that a program uses. A hold can send an inner call to any queue, so all core queues get the same. */
function usesOf({ steps, listens }: Program) {
  const calls = steps.flatMap(({ action }) =>
    withInnerCalls(action.type === 'call' ? action.call : undefined),
  );
  return {
    workItems: calls.some(({ api }) => api === 'dispatch'),
    retries: calls.some(({ retry }) => retry),
    keys: calls.some(({ key }) => key !== undefined),
    reentrancy: calls.some(({ reentrant }) => reentrant),
    closing: steps.some(({ action }) => action.type === 'close'),
    events: listens,
    descriptions: true,
  };
}

/** Runs a program in virtual time. Returns the rules that it broke, and all that happened. */
export async function run(program: Program): Promise<{ broken: string[]; story: string[] }> {
  const clock = new VirtualTimeScheduler();
  const story: string[] = [];
  const log = (text: string) => void (story.push(`${clock.now()} ${text}`), overload.look());
  const guards = new Map<DispatchQueue, Guards>();
  const queues: DispatchQueue[] = [];
  program.queues.forEach((spec, id) => {
    const { target, quota, isCore, ...limits } = spec;
    const [pace, breaker] = [spec.pace && new Pace(spec.pace), spec.breaker && new Breaker(spec.breaker)];
    const above = target === undefined || id === 0 ? undefined : queues[target % id];
    const quotas = quota && [new Quota({ ...quota, unit: 'x', limit: 3 })];
    const options = {
      ...limits,
      quotas,
      pace,
      breaker,
      label: String(id),
      target: above,
      clock,
      onDeadlock: program.onDeadlock,
    };
    queues.push(createQueue(options, isCore ? usesOf(program) : undefined));
    guards.set(queues.at(-1)!, { pace, breaker, spec });
  });
  const rules = new Rules(new Map(queues.map((queue, id) => [queue, program.queues[id]!])), () =>
    clock.now(),
  );
  const overload = new OverloadRules(guards, rules, () => clock.now());
  const groups = [new DispatchGroup(), new DispatchGroup({ failFast: true })];
  const closed = new Set<DispatchQueue>();
  const calls = new Calls({ clock, queues, groups, closed, rules, overload, log });
  const suspended: DispatchQueue[] = [];
  let waits = 0;

  function wait(what: string, promise: Promise<unknown>, check: () => void) {
    waits++;
    promise.then(() => (log(`${what} resolves`), check()), noop).finally(() => waits--);
  }

  function perform(action: Action) {
    if (action.type === 'call') return calls.make(action.call);
    log(JSON.stringify(action));
    if (action.type === 'cancel') return calls.all[action.caller % calls.all.length]?.cancel();
    if ('group' in action) {
      const group = groups[action.group]!;
      if (action.type === 'groupCancel') return group.cancel();
      const check = rules.beginWait('group.wait', ({ spec }) => spec.group === action.group);
      return wait('group.wait', group.wait(), check);
    }
    const queue = queues[action.queue % queues.length]!;
    if (action.type === 'whenIdle' || action.type === 'close') {
      const check = rules.beginWait('whenIdle', (call) => pathOf(call.queue).includes(queue));
      if (action.type === 'close') closed.add(queue);
      wait(action.type, queue[action.type](), check);
    }
    if (action.type === 'suspend') {
      suspended.push(queue);
      queue.suspend();
    }
    if (action.type === 'resume') suspended.pop()?.resume();
    if (action.type === 'cancelAll') calls.cancelAll(queue);
    if (action.type === 'concurrency' && queue instanceof ConcurrentQueue)
      queue.concurrency = action.concurrency;
    if (action.type === 'target') {
      try {
        queue.setTarget(action.target === undefined ? undefined : queues[action.target % queues.length]);
        rules.moved();
      } catch (error) {
        if (!/cycle|not finished/.test(String(error))) throw error;
      }
    }
  }

  for (const queue of program.listens ? queues : []) {
    queue.events$.subscribe(({ type, task, queue: own }) => {
      const call = calls.all[Number(task?.label?.slice(1))];
      if (call && own === queue) rules.hear(type, task!.id, queue, call);
    });
  }
  let time = 0;
  for (const step of program.steps) clock.schedule(() => void perform(step.action), (time += step.wait));
  clock.schedule(() => suspended.forEach((queue) => queue.resume()), time + 20);

  const isBusy = () => queues.some((queue) => queue.core.load > 0);
  const warnings: string[] = [];
  const { warn } = console;
  const { random } = Math;
  Math.random = randomFrom(1);
  console.warn = (text: string) => (warnings.push(text), log(text));
  try {
    for (let action, steps = 0; (action = clock.actions.shift());) {
      if (++steps > MOST_STEPS) return { broken: ['A program comes to an end.'], story };
      overload.look();
      if (action.delay > clock.frame) {
        rules.rest();
        overload.rest(calls.all);
      }
      rules.expect(action.delay - clock.frame < 500 || isBusy(), 'An idle queue holds no timer.');
      clock.frame = action.delay;
      overload.look();
      const error = action.execute(action.state, action.delay);
      if (error) throw error;
      for (let turn = 0, told = story.length; turn < TURNS; turn++) {
        await undefined;
        if (story.length > told) [turn, told] = [0, story.length];
      }
    }
  } finally {
    console.warn = warn;
    Math.random = random;
  }

  const isStuck = isBusy() || waits > 0 || calls.all.some(({ answers }) => answers.length === 0);
  // That a promise which nobody waits for any longer keeps its slot, in silence, is a documented limit.
  const isExcused = calls.stuck.map(Context.attemptOf).some(({ isActive, task }) => isActive && !task.isLive);
  const isWarranted = (text: string) =>
    overload.hasEndedLongWait || (overload.hasBeenPaced && /only slow|has timed out/.test(text));
  const unexcused = warnings.filter((text) => isStuck || !isWarranted(text));
  rules.end(calls.all, isStuck && (!isExcused || warnings.length > 0), unexcused);
  if (isStuck) story.push(...queues.filter((queue) => !queue.target).map((queue) => queue.describe()));
  else
    rules.expect(
      queues.every(({ core }) => core.keys.size === 0),
      'Nothing is left behind.',
    );
  rules.expect(isStuck || groups.every((group) => group.pending === 0), 'Nothing is left behind.');
  return { broken: [...rules.broken], story };
}
