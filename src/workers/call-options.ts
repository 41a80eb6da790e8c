import { isArrayOf, rule, type Rule } from '../common/check.js';
import { checkTaskOptions, taskRules } from '../queues/task-options.js';
import type { TaskOptions } from '../queues/types.js';

export const aTransferList = rule('an array of buffers or other transferable objects', (value) =>
  // The usual slip: a typed array or a Buffer in place of its `.buffer`.
  isArrayOf(value, (item) => typeof item === 'object' && item !== null && !ArrayBuffer.isView(item)),
);

/** Checks task options that may have a `transferList`, and others that `ownRules` allows. */
export function checkCallOptions(
  where: string,
  options: (TaskOptions & { transferList?: unknown }) | undefined,
  ownRules?: Record<string, Rule>,
  ofView?: TaskOptions,
): void {
  checkTaskOptions(where, options, { ...taskRules, transferList: aTransferList, ...ownRules });
  if (options?.transferList && [options.retry ?? ofView?.retry ?? []].flat().length > 0) {
    throw new TypeError(
      `${where}: "transferList" cannot be used with "retry", because the first attempt takes the buffers away.`,
    );
  }
}
