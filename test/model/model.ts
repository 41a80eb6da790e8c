// The rules of docs/model.md, docs/quotas.md and docs/retry.md, in lists and loops. It shares no code with the engine, keeps no
// derived state, and works everything out afresh each time.
import {
  countedBy,
  type Action,
  type Log,
  type Program,
  type QueueSpec,
  type RetrySpec,
  type TaskSpec,
} from './program.js';
import { ModelQuota } from './quota.js';

interface Queue extends Omit<QueueSpec, 'target' | 'quotas'> {
  id: number;
  serial: boolean;
  target: Queue | undefined;
  suspensions: number;
  /** Its `rateLimit` too. */
  quotas: ModelQuota[];
  /** By priority: the turn of the latest start, and the next of each child. Its own tasks go under itself. */
  turns: Map<number, { now: number; next: Map<Queue, number> }>;
  hold: Hold | undefined;
  /** How many attempts had started when a `recover` last succeeded. */
  recoveredAfter: number;
}

interface Hold {
  queue: Queue;
  failed: Task[];
  /** The delays that are not over. */
  delays: { binding: boolean }[];
  brought: RetrySpec['recover'];
  recovering: { work?: Task } | undefined;
  probe: Task | undefined;
}

interface Task extends Omit<TaskSpec, 'queue'> {
  name: string;
  queue: Queue;
  heldQueue: Queue | undefined;
  /** What it is doing, apart from whether it has a slot: a cancelled promise is `answered` and has one. */
  state: 'delayed' | 'ready' | 'running' | 'retrying' | 'answered';
  hasSlot: boolean;
  age: number;
  attempts: number;
  attemptSerial: number;
  /** Tells the quotas that its latest attempt has ended. */
  settle?(): void;
  /** For the work that a `recover` submits. */
  passes?: Hold;
  onAnswer(outcome: string): void;
}

interface Offer {
  task: Task;
  priority: number;
  /** What it was chosen from. */
  rivals?: Offer[];
}

const END_OF_TIME = 100_000;
const LANES = ['probe', 'barrier probe', 'own work', "others' work"] as const;
type Lane = (typeof LANES)[number];

const byAge = (a: Task, b: Task) => a.age - b.age;
const byUrgency = (a: Offer, b: Offer) => b.priority - a.priority || byAge(a.task, b.task);
const quotasOn = (queue: Queue) => pathOf(queue).flatMap(({ quotas }) => quotas);
const pathOf = (queue: Queue | undefined): Queue[] => (queue ? [queue, ...pathOf(queue.target)] : []);

export function runModel(program: Program): Log {
  const log: Log = { starts: [], answers: [], notes: [], counts: [] };
  const queues: Queue[] = [];
  const publicQuotas: ModelQuota[] = [];
  const submitted: Task[] = [];
  let tasks: Task[] = [];
  const timers: { time: number; ring(): void }[] = [];
  let now = 0;
  let ages = 0;
  let attempts = 0;

  const after = (ms: number, ring: () => void) => timers.push({ time: now + ms, ring });
  const under = (queue: Queue) => tasks.filter((task) => pathOf(task.queue).includes(queue));
  const runningIn = (queue: Queue) => under(queue).filter((task) => task.hasSlot);
  const priorityOf = (task: Task) =>
    task.priority ?? pathOf(task.queue).find((queue) => queue.priority !== undefined)?.priority ?? 0;

  // Which task starts next

  function hasRoom(queue: Queue) {
    const running = runningIn(queue);
    if (queue.suspensions > 0 || running.length >= queue.concurrency) return false;
    return !running.some((task) => task.barrier && task.queue === queue);
  }

  const fits = (task: Task, queue: Queue) => queue.quotas.every((quota) => quota.fits(task.cost, now));

  const offersTo = (target: Queue | undefined) =>
    queues.filter((queue) => queue.target === target).flatMap((queue) => offerOf(queue) ?? []);

  function offerOf(queue: Queue): Offer | undefined {
    const offer = choiceOf(queue);
    if (!offer || queue.quotas.length === 0) return offer;
    const waitFor = [...LANES.map((lane) => firstIn(lane, queue)), offer.task];
    return waitFor.every((task) => !task || fits(task, queue)) ? offer : undefined;
  }

  function choiceOf(queue: Queue): Offer | undefined {
    if (!hasRoom(queue) || queue.hold) return undefined;
    const own = tasks.filter((task) => task.queue === queue && !task.passes).sort(byAge);
    const retrying = own.filter((task) => task.state === 'retrying');
    const ready = own.filter((task) => task.state === 'ready' && !task.hasSlot);
    const candidates = [...ready.map((task) => ({ task, priority: priorityOf(task) })), ...offersTo(queue)];

    if (queue.serial) {
      const oldest = candidates.map(({ task }) => task).sort(byAge)[0];
      if (!oldest || retrying.some((task) => task.age < oldest.age)) return undefined;
      return { task: oldest, priority: Math.max(...candidates.map(({ priority }) => priority)) };
    }
    const barrier = own.find((task) => task.barrier && (ready.includes(task) || retrying.includes(task)));
    const visible = candidates.filter(({ task }) => !barrier || task.age < barrier.age);
    const byTurn = (a: Offer, b: Offer) =>
      b.priority - a.priority || turnOf(a, queue) - turnOf(b, queue) || byUrgency(a, b);
    const [best] = visible.sort(queue.fair ? byTurn : byUrgency);
    if (best || !barrier) return best && { ...best, rivals: visible };
    if (runningIn(queue).length > 0 || retrying.some((task) => task.age <= barrier.age)) return undefined;
    return { task: barrier, priority: priorityOf(barrier) };
  }

  const partyOf = ({ task }: Offer, queue: Queue) =>
    pathOf(task.queue).find(({ target }) => target === queue) ?? queue;

  const stepOf = (party: Queue, queue: Queue) => 6 / (party === queue ? 1 : (party.share ?? 1));

  function turnOf(offer: Offer, queue: Queue) {
    const turns = queue.turns.get(offer.priority);
    const party = partyOf(offer, queue);
    return turns ? Math.max(turns.now, turns.next.get(party) ?? turns.now + stepOf(party, queue) / 2) : 0;
  }

  /** Neither a task that jumps the line nor a queue's own barrier takes a turn. */
  function takeTurns(task: Task) {
    if (task.passes || holdOf(task)) return;
    const fair = pathOf(task.queue).filter(
      (queue) => queue.fair && !queue.serial && !(task.barrier && task.queue === queue),
    );
    for (const [queue, offer] of fair.map((queue) => [queue, offerOf(queue)!] as const)) {
      const party = partyOf(offer, queue);
      const now = turnOf(offer, queue);
      const next = queue.turns.get(offer.priority)?.next ?? new Map<Queue, number>();
      for (const rival of offer.rivals!.filter(({ priority }) => priority === offer.priority))
        next.set(partyOf(rival, queue), turnOf(rival, queue));
      queue.turns.set(offer.priority, { now, next: next.set(party, now + stepOf(party, queue)) });
    }
  }

  const wantsProbe = (hold: Hold) =>
    hold.delays.length === 0 && !hold.brought && !hold.recovering && !hold.probe;
  const isInDelay = (hold: Hold) => hold.delays.length > 0 && !hold.recovering && !hold.probe;

  function laneOf(task: Task, queue: Queue): Lane | undefined {
    if (task.hasSlot) return undefined;
    if (holdOf(task)) return task.barrier ? 'barrier probe' : 'probe';
    if (task.passes && task.state === 'ready') return task.queue === queue ? 'own work' : "others' work";
    return undefined;
  }

  /** The task that `queue` would let jump the line in `lane`, if it fitted its quotas. */
  function firstIn(lane: Lane, queue: Queue): Task | undefined {
    const { hold } = queue;
    const passes =
      !hold || lane === 'own work' || (lane === "others' work" ? !isInDelay(hold) : wantsProbe(hold));
    if (!hasRoom(queue) || !passes) return undefined;
    const own = tasks.filter(
      (task) => task.queue === queue && !(task.barrier && runningIn(queue).length > 0),
    );
    return [...own, ...jumpersTo(queue)].filter((task) => laneOf(task, queue) === lane).sort(byAge)[0];
  }

  const jumpersTo = (target: Queue | undefined): Task[] =>
    queues.some(({ hold }) => hold)
      ? queues
          .filter((queue) => queue.target === target)
          .flatMap((queue) =>
            LANES.flatMap((lane) => firstIn(lane, queue) ?? []).filter((task) => fits(task, queue)),
          )
      : [];

  const nextTask = () => jumpersTo(undefined).sort(byAge)[0] ?? offersTo(undefined).sort(byUrgency)[0]?.task;

  // One task's life

  function submit(spec: TaskSpec, name: string, onAnswer: Task['onAnswer'], passes?: Hold) {
    const queue = queues[spec.queue % queues.length]!;
    const level = spec.retry?.suspend;
    const heldQueue = level === undefined ? undefined : (pathOf(queue)[level] ?? queue);
    const fresh = { state: 'delayed', hasSlot: false, age: 0, attempts: 0, attemptSerial: 0 } as const;
    const task: Task = { ...spec, ...fresh, name, queue, heldQueue, onAnswer, passes };
    task.cost = countedBy(quotasOn(queue), spec.cost);
    tasks.push(task);
    failIfTooDear(task);
    const giveUp = () => task.attempts === 0 && task.state === 'ready' && answer(task, 'TimeoutError');
    const becomeReady = () => {
      if (task.state !== 'delayed') return;
      Object.assign(task, { state: 'ready', age: ++ages });
      if (spec.maxWait) after(spec.maxWait, giveUp);
    };
    if (spec.delay) after(spec.delay, becomeReady);
    else becomeReady();
    return task;
  }

  function start(task: Task) {
    log.starts.push(`${task.name}@${now}`);
    takeTurns(task);
    const hold = holdOf(task);
    if (hold && task.retry?.resumeOn === 'start') lift(hold);
    else if (hold) hold.probe = task;
    Object.assign(task, { state: 'running', hasSlot: true, attemptSerial: ++attempts });
    const attempt = ++task.attempts;
    const quotas = quotasOn(task.queue);
    const charges = quotas.map((quota) => quota.charge(task.cost));
    const setCost = () => charges.forEach((charge) => charge.correct(task.realCost!.cost, now));
    if (task.realCost?.after === 0) setCost();
    else if (task.realCost) after(task.realCost.after, setCost);
    charges.forEach((charge, index) => quotas[index]!.countFrom === 'start' && charge.settle(now));
    task.settle = () => charges.forEach((charge) => charge.settle(now));
    const isOpen = () => task.attempts === attempt && task.state === 'running';
    const end = () => {
      if (task.attempts !== attempt) return;
      // The work never reads its signal, so a promise that fulfils late is still the answer.
      const isLateAnswer = task.style !== 'stream' && task.state !== 'answered' && attempt > task.failures;
      // No retry follows such an answer, so it does not matter whether one would still fit.
      if (isLateAnswer) task.state = 'running';
      free(task);
      if (!isOpen()) return;
      if (attempt <= task.failures) fail(task, 'failed');
      else answer(task, 'succeeded');
    };
    if (task.timeout) {
      after(task.timeout, () => {
        if (!isOpen()) return;
        if (task.style !== 'promise') free(task);
        fail(task, 'TimeoutError');
      });
    }
    if (task.duration > 0) after(task.duration, end);
    else end();
  }

  function free(task: Task) {
    task.hasSlot = false;
    task.settle?.();
    if (task.state === 'retrying' || task.state === 'ready') failIfTooDear(task);
  }

  function failIfTooDear(task: Task) {
    if (task.state === 'running' || task.state === 'answered' || task.hasSlot) return;
    if (quotasOn(task.queue).some((quota) => quota.canNeverFit(task.cost))) answer(task, 'RangeError');
  }

  function fail(task: Task, error: string) {
    const { retry } = task;
    if (!retry || task.attempts > retry.accepts) return answer(task, error);
    const hasRetries = task.attempts <= retry.count;
    if (task.heldQueue) {
      const queue = pathOf(task.queue).includes(task.heldQueue) ? task.heldQueue : task.queue;
      if (hasRetries || retry.binding || queue.hold?.failed.some((other) => other !== task))
        join(queue, task, retry);
    }
    if (!hasRetries) return answer(task, error);
    task.state = 'retrying';
    failIfTooDear(task);
    if (task.heldQueue) return;
    const becomeReady = () => task.state === 'retrying' && (task.state = 'ready');
    if (retry.delay > 0) after(retry.delay, becomeReady);
    else becomeReady();
  }

  function cancel(task: Task) {
    if (task.state === 'answered') return;
    if (task.state === 'running' && task.style !== 'promise') free(task);
    answer(task, 'AbortError');
  }

  function answer(task: Task, outcome: string) {
    const hold = holdOf(task);
    task.state = 'answered';
    if (hold) {
      const wasProbe = hold.probe === task;
      hold.failed = hold.failed.filter((other) => other !== task);
      if (wasProbe) hold.probe = undefined;
      if (wasProbe && outcome === 'succeeded' && wantsProbe(hold)) lift(hold);
      else liftIfUnused(hold);
    }
    task.onAnswer(outcome);
  }

  // Retries that suspend a queue

  const holdOf = (task: Task) => queues.find((queue) => queue.hold?.failed.includes(task))?.hold;

  function join(queue: Queue, task: Task, retry: RetrySpec) {
    const nothing = { brought: undefined, recovering: undefined, probe: undefined };
    const hold = (queue.hold ??= { queue, failed: [], delays: [], ...nothing });
    if (!hold.failed.includes(task)) hold.failed.push(task);
    if (hold.probe === task) hold.probe = undefined;
    if (task.attemptSerial > queue.recoveredAfter) hold.brought ??= retry.recover;
    if (retry.delay === 0) return;
    const delay = { binding: retry.binding };
    hold.delays.push(delay);
    after(retry.delay, () => {
      hold.delays = hold.delays.filter((other) => other !== delay);
      if (hold.queue.hold === hold) liftIfUnused(hold);
    });
  }

  function recover(hold: Hold, { duration, fails, throughQueue }: NonNullable<RetrySpec['recover']>) {
    log.notes.push(`recover ${hold.queue.id}@${now}`);
    const recovering = (hold.recovering = {} as { work?: Task });
    const end = (outcome: string) => {
      if (hold.recovering !== recovering) return;
      hold.recovering = hold.brought = undefined;
      if (outcome === 'succeeded') hold.queue.recoveredAfter = attempts;
      else for (const task of hold.failed.filter(({ retry }) => retry?.recover)) answer(task, outcome);
      liftIfUnused(hold);
    };
    if (throughQueue) {
      const none = {
        priority: undefined,
        delay: undefined,
        timeout: undefined,
        maxWait: undefined,
        retry: undefined,
        cost: undefined,
        realCost: undefined,
      };
      const work = { ...none, queue: hold.queue.id, duration, failures: Number(fails), barrier: false };
      recovering.work = submit({ ...work, style: 'stream' }, 'refresh', end, hold);
    } else if (duration > 0) {
      after(duration, () => end(fails ? 'failed' : 'succeeded'));
    } else {
      end(fails ? 'failed' : 'succeeded');
    }
  }

  function liftIfUnused(hold: Hold) {
    if (hold.failed.length > 0 || hold.recovering) return;
    Object.assign(hold, { delays: hold.delays.filter(({ binding }) => binding), brought: undefined });
    if (hold.delays.length === 0) lift(hold);
  }

  function lift(hold: Hold) {
    if (hold.queue.hold === hold) hold.queue.hold = undefined;
    for (const task of hold.failed) task.state = 'ready';
  }

  // The program

  function perform(action: Action) {
    if (action.type === 'submit') {
      const answers: string[] = [];
      const name = String(log.answers.push(answers) - 1);
      return submitted.push(submit(action.task, name, (outcome) => answers.push(`${outcome}@${now}`)));
    }
    if (action.type === 'cancel')
      return submitted.length > 0 && cancel(submitted[action.task % submitted.length]!);
    if (action.type === 'priority') {
      const id = action.task % submitted.length;
      return id % 2 === 0 && (submitted[id]!.priority = action.priority);
    }
    if (action.type === 'limit' || action.type === 'report') {
      const quota = publicQuotas[action.quota % publicQuotas.length];
      if (action.type === 'report') return quota?.report(action.remaining, action.resetIn, now);
      quota?.setLimit(action.limit, now);
      return tasks.toSorted(byAge).forEach(failIfTooDear);
    }
    const queue = queues[action.queue % queues.length]!;
    if (action.type === 'suspend') queue.suspensions++;
    if (action.type === 'resume' && queue.suspensions > 0) queue.suspensions--;
    if (action.type === 'concurrency' && !queue.serial) queue.concurrency = action.concurrency;
    if (action.type === 'cancelAll') {
      for (const { hold } of queues.filter((other) => action.running && pathOf(other).includes(queue))) {
        const work = hold?.recovering?.work;
        if (hold)
          Object.assign(hold, {
            recovering: undefined,
            delays: hold.delays.filter(({ binding }) => !binding),
          });
        if (work) cancel(work);
        if (hold) liftIfUnused(hold);
      }
      for (const task of under(queue).sort(byAge))
        if (action.running || task.state !== 'running') cancel(task);
    }
    if (action.type === 'target') {
      const target = action.target === undefined ? undefined : queues[action.target % queues.length];
      const isBusy = under(queue).some(
        (task) => task.hasSlot || (task.attempts > 0 && task.state !== 'answered'),
      );
      if (isBusy || pathOf(target).includes(queue)) log.notes.push(`refused ${queue.id}@${now}`);
      else queue.target = target;
      under(queue).sort(byAge).forEach(failIfTooDear);
    }
  }

  const isDue = (hold: Hold) =>
    hold.queue.hold === hold && hold.brought && hold.delays.length === 0 && !hold.recovering && !hold.probe;
  /** Those that fall due at one instant run in that order. */
  const recovers: Hold[] = [];
  const noteRecovers = () =>
    recovers.push(...queues.flatMap(({ hold }) => (hold && isDue(hold) ? hold : [])));

  function startAll() {
    for (; ; noteRecovers()) {
      const hold = recovers.shift();
      const task = hold ? undefined : nextTask();
      if (hold && isDue(hold)) recover(hold, hold.brought!);
      else if (task) start(task);
      else if (!hold) return;
    }
  }

  function count(queue: Queue) {
    const waiting = under(queue).filter((task) => !task.hasSlot && task.state !== 'answered');
    return `${runningIn(queue).length}/${waiting.length}/${queue.suspensions > 0 || !!queue.hold}`;
  }

  program.queues.forEach((spec, id) => {
    const target = spec.target === undefined || id === 0 ? undefined : queues[spec.target % id];
    const quotas = spec.quotas.map((quota) => new ModelQuota(quota));
    publicQuotas.push(...quotas);
    if (spec.rateLimit) quotas.push(ModelQuota.ofStarts(spec.rateLimit));
    const state = { suspensions: 0, quotas, turns: new Map(), hold: undefined, recoveredAfter: 0 };
    queues.push({
      ...spec,
      ...state,
      id,
      target,
      serial: spec.concurrency === 0,
      concurrency: spec.concurrency || 1,
    });
  });
  let time = 0;
  for (const { wait, action } of program.steps) {
    after((time += wait), () => {
      log.counts.push(
        `${now}:${[...queues.map(count), ...publicQuotas.map((quota) => quota.available(now).toFixed(6))].join(' ')}`,
      );
      perform(action);
    });
  }
  after(time + 20, () => queues.forEach((queue) => (queue.suspensions = 0)));

  // All that is due at an instant happens, in the order in which it was planned. Then tasks start.
  const isShort = (task: Task) =>
    !task.hasSlot && task.state !== 'answered' && !pathOf(task.queue).every((queue) => fits(task, queue));
  const mayWaitForQuota = () => now < END_OF_TIME && tasks.some(isShort);
  while (timers.length > 0 || mayWaitForQuota()) {
    now = mayWaitForQuota() ? now + 1 : Math.min(...timers.map((timer) => timer.time));
    for (let index; (index = timers.findIndex((timer) => timer.time === now)) >= 0; noteRecovers())
      timers.splice(index, 1)[0]!.ring();
    startAll();
    tasks = tasks.filter((task) => task.hasSlot || task.state !== 'answered');
  }
  log.notes.sort();
  return log;
}
