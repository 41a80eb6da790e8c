const { it, mock } = require('node:test');
const { marbleContract, timerContract } = require('./contract.cjs');
const { searchContract } = require('./search.cjs');

const timers = (options) => ({
  install: () => mock.timers.enable(options),
  tick: (ms) => mock.timers.tick(ms),
  uninstall: () => mock.timers.reset(),
});

timerContract(it, 'from 0', timers());
timerContract(it, 'from today', timers({ now: Date.now() }));
timerContract(it, 'timers alone', timers({ apis: ['setTimeout', 'setInterval', 'setImmediate'] }));
timerContract(it, 'setTimeout alone', timers({ apis: ['setTimeout'] }));
// It has no matchers of its own.
marbleContract(it, ({ id }) => ({ asymmetricMatch: (value) => value.id === id }));
searchContract(it);
