// `pullFrom` finds its stages by a field that RxJS does not promise. This tries it through each common operator.
import * as rx from 'rxjs';
import { DispatchGroup, Semaphore, SerialQueue } from 'rx-dispatch';
import * as ours from 'rx-dispatch/operators';

const COUNT = 300;
const same = (value) => value;
const yes = () => true;
const around = (create) => (source) => create(source);

/** Each passes on about one value for each value of its source. */
export const cases = {
  map: () => rx.map(same),
  filter: () => rx.filter(yes),
  tap: () => rx.tap(same),
  scan: () => rx.scan((_, value) => value),
  take: () => rx.take(COUNT),
  takeUntil: () => rx.takeUntil(rx.NEVER),
  takeWhile: () => rx.takeWhile(yes),
  skip: () => rx.skip(1),
  skipWhile: () => rx.skipWhile(() => false),
  skipUntil: () => rx.skipUntil(rx.of(1)),
  skipLast: () => rx.skipLast(1),
  distinct: () => rx.distinct(),
  distinctUntilChanged: () => rx.distinctUntilChanged(),
  pairwise: () => rx.pairwise(),
  bufferCount: () => rx.bufferCount(2, 1),
  bufferTime: () => rx.bufferTime(60_000, null, 1),
  startWith: () => rx.startWith(-1),
  endWith: () => rx.endWith(-1),
  defaultIfEmpty: () => rx.defaultIfEmpty(-1),
  throwIfEmpty: () => rx.throwIfEmpty(),
  timestamp: () => rx.timestamp(),
  timeout: () => rx.timeout(60_000),
  materialize: () => rx.pipe(rx.materialize(), rx.dematerialize()),
  finalize: () => rx.finalize(same),
  catchError: () => rx.catchError(() => rx.EMPTY),
  retry: () => rx.retry(1),
  repeat: () => rx.repeat(1),
  subscribeOn: () => rx.subscribeOn(rx.asyncScheduler),
  withLatestFrom: () => rx.withLatestFrom(rx.of(1)),
  mergeWith: () => rx.mergeWith(rx.EMPTY),
  concatWith: () => rx.concatWith(rx.EMPTY),
  raceWith: () => rx.raceWith(rx.NEVER),
  mergeMap: () => rx.mergeMap((value) => [value]),
  concatMap: () => rx.concatMap((value) => [value]),
  switchMap: () => rx.switchMap((value) => [value]),
  exhaustMap: () => rx.exhaustMap((value) => [value]),
  mergeScan: () => rx.mergeScan((_, value) => [value], 0),
  expand: () => rx.expand(() => rx.EMPTY),
  share: () => rx.share(),
  groupBy: () =>
    rx.pipe(
      rx.groupBy((value) => value % 3),
      rx.mergeAll(),
    ),
  'inside defer': () => around((source) => rx.defer(() => source)),
  'inside using': () => around((source) => rx.using(rx.noop, () => source)),
  'inside concat': () => around((source) => rx.concat(rx.timer(1), source)),
  'inside combineLatest': () => around((source) => rx.combineLatest([rx.of(1), source])),
  'inside onErrorResumeNext': () => around((source) => rx.onErrorResumeNext(source)),
  'inside mergeMap': () => around((source) => rx.timer(1).pipe(rx.mergeMap(() => source))),
  'inside concatMap': () => around((source) => rx.timer(1).pipe(rx.concatMap(() => source))),
  'inside switchMap': () => around((source) => rx.timer(1).pipe(rx.switchMap(() => source))),
  'inside exhaustMap': () => around((source) => rx.timer(1).pipe(rx.exhaustMap(() => source))),
  'inside catchError': () => around((source) => rx.throwError(same).pipe(rx.catchError(() => source))),
  runOn: () => ours.runOn(new SerialQueue()),
  retryWithSuspend: () => ours.retryWithSuspend(new SerialQueue()),
  withSemaphore: () => ours.withSemaphore(new Semaphore(1)),
  inGroup: () => ours.inGroup(new DispatchGroup()),
  afterGroup: () => ours.afterGroup(new DispatchGroup()),
  'inside firstSuccess': () => around((source) => ours.firstSuccess([source])),
};

/** Puts the operator before, between and after two stages, under a slow loop. Resolves to the most items in the pipe. */
export async function mostHeld(name) {
  let [read, taken, most] = [0, 0, 0];
  function* items() {
    while (read < COUNT) yield read++;
  }
  const stage = () => ours.dispatchMap(new SerialQueue(), (value) => [value]);
  const create = cases[name];
  for await (const _ of ours.iterate(
    ours.pullFrom(items()).pipe(create(), stage(), create(), stage(), create()),
  )) {
    await new Promise((resolve) => setImmediate(resolve));
    most = Math.max(most, read - ++taken);
  }
  if (taken < COUNT - 3) throw new Error(`${name}: only ${taken} of ${COUNT} items came through.`);
  return most;
}
