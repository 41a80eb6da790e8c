/** The numbers from 0, as a generator that counts what has been read of it. */
export function counted(length = Infinity) {
  const source = {
    read: 0,
    isClosed: false,
    *items() {
      try {
        while (source.read < length) yield source.read++;
      } finally {
        source.isClosed = true;
      }
    },
  };
  return source;
}
