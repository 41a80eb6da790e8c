// The other side's view of a run. It knows nothing of the model, nor of how a quota is kept.
import type { Cost, Program, QuotaSpec } from './program.js';

interface Request {
  task: string;
  amount: number;
  /** It may arrive at any moment from the one to the other. */
  from: number;
  to: number | undefined;
}

interface Meter extends Partial<QuotaSpec> {
  queue: number;
  limit: number;
  per: number;
  requests: Request[];
  /** Its limit was changed or an estimate was wrong, so its starts alone do not say what it allows. */
  isExcused?: boolean;
}

export class Meters {
  readonly #meters: Meter[];

  constructor(
    { queues }: Program,
    private readonly now: () => number,
  ) {
    this.#meters = [
      ...queues.flatMap(({ quotas }, queue) => quotas.map((quota) => ({ ...quota, queue, requests: [] }))),
      ...queues.flatMap(({ rateLimit }, queue) => (rateLimit ? { ...rateLimit, queue, requests: [] } : [])),
    ];
  }

  changed(quota: number) {
    if (this.#meters[quota]) this.#meters[quota].isExcused = true;
  }

  started(task: string, path: number[], cost: Cost | undefined, isEstimate: boolean) {
    for (const meter of this.#meters.filter(({ queue }) => path.includes(queue))) {
      const from = this.now();
      const amount = meter.unit ? (cost?.[meter.unit] ?? 0) : 1;
      meter.requests.push({ task, amount, from, to: meter.countFrom === 'end' ? undefined : from });
      if (isEstimate && meter.unit) meter.isExcused = true;
    }
  }

  released(queue: string, task: string) {
    for (const { requests } of this.#meters.filter((meter) => String(meter.queue) === queue)) {
      const request = requests.find((each) => each.task === task && each.to === undefined);
      if (request) request.to = this.now();
    }
  }

  /** For every stretch of time, all requests that could arrive in it do. */
  excesses() {
    return this.#meters.flatMap(({ queue, limit, per, refill, burst = limit, requests, isExcused }) => {
      if (isExcused) return [];
      const mostIn = (first: number, last: number) =>
        requests.reduce(
          (sum, { from, to, amount }) => (from <= last && to! >= first ? sum + amount : sum),
          0,
        );
      const isExceeded = (first: number, last: number) =>
        refill === 'continuous'
          ? mostIn(first, last) * per > burst * per + (last - first) * limit
          : last - first < per && mostIn(first, last) > limit;
      const excess = requests.find(
        ({ to }) => to === undefined || requests.some(({ from }) => isExceeded(to, Math.max(to, from))),
      );
      return excess ? [`queue ${queue}, from task ${excess.task} at ${excess.from}`] : [];
    });
  }
}
