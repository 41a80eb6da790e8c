import { aString, check, rule } from '../common/check.js';

/**
 * The key of a value that is attached to a queue with `setSpecific`.
 *
 * @example
 * const tenant = new SpecificKey<string>();
 * queue.setSpecific(tenant, 'acme');
 * await queue.run(() => getSpecific(tenant)); // 'acme'
 */
export class SpecificKey<T> {
  /** Carries the value's type. It is never set. */
  declare readonly valueType?: T;

  /** @param label Shown when the key is logged. */
  constructor(readonly label = '') {
    check('SpecificKey', 'label', label, aString);
  }
}

export const aSpecificKey = /* @__PURE__ */ rule('a SpecificKey', (value) => value instanceof SpecificKey);
