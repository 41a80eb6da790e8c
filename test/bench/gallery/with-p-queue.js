import PQueue from 'p-queue';

export function createGallery(image) {
  const queue = new PQueue({ concurrency: 6 });
  const cache = new Map();
  const loads = new Map();

  function begin(url) {
    const load = { cells: new Set(), status: { state: 'waiting' }, controller: new AbortController() };
    const update = (status) => {
      load.status = status;
      for (const { show } of load.cells) show(status);
    };
    const run = async ({ signal }) => {
      update({ state: 'running' });
      const value = await image.fetch(url, signal);
      cache.set(url, value);
      return value;
    };
    loads.set(url, load);
    queue
      .add(run, { id: url, priority: 1, signal: load.controller.signal })
      .then((value) => update({ state: 'succeeded', value }))
      .catch((error) => update({ state: 'failed', error }))
      .finally(() => loads.get(url) === load && loads.delete(url));
    return load;
  }

  function reprioritize(url, { cells, status }) {
    // setPriority throws for a task that has started.
    if (status.state !== 'waiting') return;
    queue.setPriority(url, Number([...cells].some(({ isVisible }) => isVisible)));
  }

  return function addCell(url, show) {
    if (cache.has(url)) {
      show({ state: 'succeeded', value: cache.get(url) });
      return { setVisible() {}, remove() {} };
    }
    const load = loads.get(url) ?? begin(url);
    const cell = { show, isVisible: true };
    load.cells.add(cell);
    reprioritize(url, load);
    show(load.status);
    return {
      setVisible(isVisible) {
        cell.isVisible = isVisible;
        reprioritize(url, load);
      },
      remove() {
        load.cells.delete(cell);
        if (load.cells.size > 0) return reprioritize(url, load);
        if (loads.get(url) === load) loads.delete(url);
        load.controller.abort();
      },
    };
  };
}
