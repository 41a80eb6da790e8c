/* global it, jasmine */
const { marbleContract, timerContract } = require('./contract.cjs');
const { searchContract } = require('./search.cjs');

const clock = jasmine.clock();
const timers = (install) => ({ install, tick: (ms) => clock.tick(ms), uninstall: () => clock.uninstall() });

timerContract(
  it,
  'timers alone',
  timers(() => clock.install()),
);
timerContract(
  it,
  'mockDate',
  timers(() => clock.install().mockDate()),
);
marbleContract(it, jasmine.objectContaining);
searchContract(it);
