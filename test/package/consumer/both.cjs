const required = require('rx-dispatch');

import('rx-dispatch/core').then(({ mainQueue, AbortError }) => {
  if (mainQueue !== required.mainQueue || AbortError !== required.AbortError)
    throw new Error('There are two engines.');
});
