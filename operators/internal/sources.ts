import { hasMethod, rule } from '../../src/common/check.js';
import { isAsyncIterable, isObservableInput } from '../../src/tasks/inputs.js';

export const aSource = /* @__PURE__ */ rule('an Observable, a promise or an iterable', isObservableInput);

export const anIterable = /* @__PURE__ */ rule(
  'an iterable or an async iterable',
  (value) => hasMethod(value, Symbol.iterator) || isAsyncIterable(value),
);
