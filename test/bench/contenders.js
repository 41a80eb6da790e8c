// Each contender is loaded alone, and gives `submit(fn, priority)`, which returns a promise of the result.
// This and the workloads are plain JavaScript, so that no loader stands between Node and what is measured.
export const contenders = {
  async 'rx-dispatch'(concurrency) {
    const { ConcurrentQueue } = await import('rx-dispatch');
    const queue = new ConcurrentQueue({ concurrency });
    return (fn, priority) => (priority === undefined ? queue.run(fn) : queue.run(fn, { priority }));
  },
  async fastq(concurrency) {
    const { default: fastq } = await import('fastq');
    const queue = fastq.promise((fn) => fn(), concurrency);
    return (fn) => queue.push(fn);
  },
  async 'p-limit'(concurrency) {
    const { default: pLimit } = await import('p-limit');
    const limit = pLimit(concurrency);
    return (fn) => limit(fn);
  },
  async 'p-queue'(concurrency) {
    const { default: PQueue } = await import('p-queue');
    const queue = new PQueue({ concurrency });
    return (fn, priority) => (priority === undefined ? queue.add(fn) : queue.add(fn, { priority }));
  },
  async bottleneck(maxConcurrent) {
    const { default: Bottleneck } = await import('bottleneck');
    const limiter = new Bottleneck({ maxConcurrent });
    return (fn) => limiter.schedule(fn);
  },
};
