// Which stage feeds which. RxJS hands a value on synchronously, so a value that reaches a stage while another emits has come from
// that other stage: through `share`, a group of `groupBy` or any operator at all.
import { reportUnhandled } from '../../../src/platform/report.js';
import { followAction, onAction, type Submission } from '../../../src/queues/for-operators.js';
import { linksFrom } from './downstream.js';
import { links, Stage, stagesAfter } from './stage.js';

/** The innermost stage that is emitting. */
let emitter: Stage | undefined;
/** A reader whose item has become the result of a task, while that task's stage emits the result. */
let readerInTask: Stage | undefined;

/** The `pipe` of the stages whose chains end at each subscriber. */
const pipes = /* @__PURE__ */ new WeakMap<object, Set<Stage>>();

/**
 * Whether an error that reaches `stage` now lets the pipe finish what it holds. So does that of an operator which throws at one
 * of a reader's items, as a `map` that parses does, since that error says nothing against the items before.
 */
export const isStopFor = (stage: Stage): boolean =>
  stage.expectsStop || !!stage.family?.expectsStop || (stage.isRead && emitter !== undefined);

/** A stage whose values go to `subscriber`, or to a loop. */
export function createStage(subscriber: object | undefined, isReader = false): Stage {
  const stage = new Stage();
  stage.isReader = isReader;
  stage.origin = emitter?.ownOffspring();
  let tail = subscriber ?? stage;
  for (const { stage: next, next: nextSubscriber, work, isFallback } of linksFrom(subscriber)) {
    if (work || isFallback) stage.feedsFromTask = stage.isInTask = true;
    tail = nextSubscriber ?? tail;
    if (!next) continue;
    if (!stage.feedsFromTask) stage.next = next;
    stage.isInTask ||= next.isInTask;
    stage.pipe = next.pipe;
    link(stage, next);
    break;
  }
  if (!stage.pipe) pipes.set(tail, (stage.pipe = pipes.get(tail) ?? new Set()));
  if (!isReader && !stage.isInTask && !stage.origin) stage.pipe.add(stage);
  return stage;
}

export function createReader(subscriber: object): Stage {
  onAction.submitted = carry;
  const reader = createStage(subscriber, true);
  reader.update(0, 0, 1);
  markAsRead(reader);
  return reader;
}

export function emitFrom<T>(stage: Stage, subscriber: { next(value: T): void }, value: T): void {
  const outer = emitter;
  const outerReader = readerInTask;
  if (stage.isReader) readerInTask = undefined;
  else if (outer?.isReader) readerInTask = outer;
  emitter = stage;
  try {
    subscriber.next(value);
  } catch (error) {
    reportUnhandled(error);
  }
  emitter = outer;
  readerInTask = outerReader;
}

/** To be called when a value reaches `stage`. */
export function arriveAt(stage: Stage): void {
  if (emitter === undefined) return;
  if (emitter !== stage.feeder) meet(emitter, stage);
  if (readerInTask !== undefined) link(readerInTask, stage.family ?? stage);
}

function meet(from: Stage, to: Stage): void {
  if (isFirstWindow(to, from))
    for (let each: Stage | undefined = to; each && each !== from.next; each = each.next)
      each.origin = from.ownOffspring();
  // Stages that began together are one pipe. If that pipe has a reader of its own, its values are none of the outer pipe's.
  const isSamePipe = from.origin === to.origin;
  const family = isSamePipe ? from.family?.ownOffspring() : to.origin;
  if (family && !to.feeder) to.join(family);
  to.feeder = from;
  link(from.family ?? from, to.family ?? to);
  if (from.isRead && !to.isRead) markAsRead(to);
  else if (to.family) to.onFed?.();
}

/** The first window of `windowCount` begins before any value. Its stage is unused, and ends where `from` does, off `from`'s own chain. */
const isFirstWindow = (stage: Stage, from: Stage): boolean =>
  !stage.feeder &&
  !stage.origin &&
  stage.held + stage.running === 0 &&
  stage.pipe === from.pipe &&
  !from.later.has(stage);

function link(from: Stage, to: Stage): void {
  if (from === to || from.later.has(to)) return;
  from.later.add(to);
  to.earlier.add(from);
  if (!from.isReader) to.followsStage = true;
  links.version++;
  if (from.isRead) markAsRead(to);
  else to.onFed?.();
}

function markAsRead(stage: Stage): void {
  for (const each of [stage, ...stagesAfter(stage)]) {
    each.isRead = true;
    each.onFed?.();
  }
}

/** An action that is scheduled while a read stage emits, as by `observeOn`, keeps a value until it has run, and then emits that. */
function carry(action: Submission): void {
  if (!emitter?.isRead) return;
  const carrier = carrierOf(emitter);
  const count = (more: number): void => carrier.update(carrier.held + more, 0, carrier.held + more);
  carrier.retain();
  count(1);
  const queue = followAction(action, {
    around(work) {
      const outer = emitter;
      emitter = carrier;
      work();
      emitter = outer;
    },
    ended() {
      count(-1);
      carrier.release();
    },
  });
  if (!carrier.routes.queue) carrier.routes.note(queue);
}

const carriers = /* @__PURE__ */ new WeakSet<Stage>();

/** An action that schedules the next, as in `from(values, queue)`, stays in one stage. */
function carrierOf(stage: Stage): Stage {
  if (carriers.has(stage)) return stage;
  const owner = stage.family ?? stage;
  if (!owner.actions) {
    owner.actions = new Stage();
    owner.actions.origin = owner.origin;
    carriers.add(owner.actions);
    link(owner, owner.actions);
  }
  return owner.actions;
}
