/* global it, jest, expect */
const { marbleContract, timerContract } = require('./contract.cjs');
const { searchContract } = require('./search.cjs');

const timers = (install) => ({
  install,
  tick: (ms) => jest.advanceTimersByTime(ms),
  uninstall: () => (jest.restoreAllMocks(), jest.useRealTimers()),
});

timerContract(
  it,
  'modern',
  timers(() => jest.useFakeTimers()),
);
timerContract(
  it,
  'with a spy',
  timers(() => jest.useFakeTimers().spyOn(globalThis, 'setTimeout')),
);
timerContract(
  it,
  'legacy',
  timers(() => jest.useFakeTimers({ legacyFakeTimers: true })),
);
marbleContract(it, (part) => expect.objectContaining(part));
searchContract(it);
