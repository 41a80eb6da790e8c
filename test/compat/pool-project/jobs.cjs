exports.double = (value) => value * 2;
exports.sum = (bytes) => bytes.reduce((total, byte) => total + byte, 0);
exports.echo = (value) => value;
exports.exit = () => process.exit(3);

exports.fail = (message) => {
  throw Object.assign(new Error(message), { code: 'EBUSY' });
};

exports.raise = (value) => {
  throw value;
};

/** Returns only once two calls are inside it at the same time. */
exports.meet = (counter) => {
  Atomics.add(counter, 0, 1);
  while (Atomics.load(counter, 0) < 2);
  return true;
};

exports.spin = (counter) => {
  for (;;) Atomics.add(counter, 0, 1);
};
