import type { Subscriber } from 'rxjs';
import { Closing } from './closing.js';
import { passesErrorsOn } from './downstream.js';
import { stagesBefore, type Stage } from './stage.js';

/**
 * Hands on the error of a stage whose input has been closed, once the source has closed.
 *
 * Unsubscribing from a group does not reach the source. So if nothing can catch the error of a stage in a group, that stage closes
 * the source itself, and stops the stages that the error would have torn down.
 */
export function failAfterClosing(stage: Stage, subscriber: Subscriber<never>, error: unknown): void {
  const { family, pipe } = stage;
  const others = family && passesErrorsOn(subscriber) ? [family, ...stagesBefore(stage)] : [];
  const readers = others.filter((each) => each.closeSource && each.pipe === pipe);
  for (const reader of readers) reader.closeSource?.();
  Closing.afterAllOf(stage, () => Closing.whileFailing(() => subscriber.error(error)));
  if (readers.length === 0) return;
  for (const each of others.flatMap((other) => [...(other.members ?? [other])]))
    if (each.pipe === pipe) each.stop?.endAtOnce(error);
}
