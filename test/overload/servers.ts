// Servers that state no limit, for the tests and the benchmark. They go by `Date.now()` and `setTimeout`, so fake timers
// run them in virtual time.
import { randomFrom } from '../../src/explore/choosers/random.js';

/** Says whether a request is served that arrives `time` after the start, and would take `duration`. `call` numbers the batch's calls. */
type Admit = (time: number, duration: number, call: number) => boolean;

export interface Model {
  calls: number;
  limiter(random: () => number): Admit;
  /** The least time in which the server would let the calls in. */
  least: number;
  /** For how long the server is down, which adds to the least time. */
  downFor?: number;
  /** The status of a refusal. Default 429. */
  status?: number;
  /** The least and the most time that a served request takes on the server. Default 30 to 90. */
  work?: [number, number];
  /** This share of the served requests takes `time` in place of `work`. */
  slow?: { share: number; time: number } | undefined;
  /** The least and the most time for the way there, and for the way back. Default 10 to 30. */
  way?: [number, number];
  /** The server counts in fixed windows, so a client cannot help being refused at the end of each. */
  hasWindows?: boolean;
}

/** `rate` is for each second, and may depend on the time. */
const bucket = (rate: (time: number) => number, burst: number) => (): Admit => {
  let [level, at] = [burst, 0];
  return (time) => {
    [level, at] = [Math.min(burst, level + ((time - at) * rate(time)) / 1000), time];
    return level >= 1 - 1e-9 && (level--, true);
  };
};

export const perSecond = (rate: number, burst: number, calls: number): Model => ({
  calls,
  limiter: bucket(() => rate, burst),
  least: ((calls - burst) / rate) * 1000,
});

const meanOf = ([least, most]: [number, number], slow: Model['slow'] = { share: 0, time: 0 }) =>
  ((least + most) / 2) * (1 - slow.share) + slow.share * slow.time;

export const timeOfACall = ({ work = [30, 90], way = [10, 30], slow }: Model) =>
  meanOf(work, slow) + way[0] + way[1];

export const atOnce = (most: number, work: [number, number], calls: number, slow?: Model['slow']): Model => ({
  calls,
  work,
  slow,
  least: (calls * meanOf(work, slow)) / most,
  limiter() {
    let ends: number[] = [];
    return (time, duration) => {
      ends = ends.filter((end) => end > time);
      return ends.length < most && ends.push(time + duration) > 0;
    };
  },
});

export const fixedWindows = (most: number, per: number, calls: number): Model => ({
  calls,
  hasWindows: true,
  least: Math.floor((calls - 1) / most) * per,
  limiter() {
    const counts: number[] = [];
    return (time) => (counts[Math.floor(time / per)] = (counts[Math.floor(time / per)] ?? 0) + 1) <= most;
  },
});

/** At most so many in any `per`. */
export const slidingLog = (most: number, per: number, calls: number, countsRefused: boolean): Model => ({
  ...fixedWindows(most, per, calls),
  limiter() {
    const times: number[] = [];
    return (time) => {
      const isServed = (times.at(-most) ?? -Infinity) <= time - per;
      if (isServed || countsRefused) times.push(time);
      return isServed;
    };
  },
});

/** Every `nth` call goes to an endpoint that allows `rate` a second, and the others have no limit. */
export const oneLimitedEndpoint = (nth: number, rate: number, calls: number): Model => ({
  calls,
  least: perSecond(rate, Math.ceil(rate), Math.ceil(calls / nth)).least,
  limiter() {
    const admits = bucket(() => rate, Math.ceil(rate))();
    return (time, duration, call) => call % nth > 0 || admits(time, duration, call);
  },
});

export const atRandom = (share: number, calls: number): Model => ({
  calls,
  least: 0,
  limiter: (random) => () => random() >= share,
});

export const outage = (from: number, until: number, calls: number): Model => ({
  calls,
  status: 503,
  least: 0,
  downFor: until - from,
  limiter: () => (time) => time < from || time >= until,
});

export const SERVERS = {
  '20 a second, burst 5': perSecond(20, 5, 1000),
  'The same, with a bare 503': { ...perSecond(20, 5, 1000), status: 503 },
  '2 a second, burst 2': perSecond(2, 2, 300),
  'Five at once': atOnce(5, [100, 300], 1000),
  '60 a second, 10 for 30 s, 60': {
    calls: 3000,
    limiter: bucket((time) => (time >= 15_000 && time < 45_000 ? 10 : 60), 5),
    least: 75_000,
  },
  '100 in each fixed 10 s': fixedWindows(100, 10_000, 1001),
  'No limit; 2% refused at random': atRandom(0.02, 2000),
} satisfies Record<string, Model>;

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Starts a server. `call` resolves to a status. */
export function serve({ limiter, status = 429, work = [30, 90], way = [10, 30], slow }: Model, seed: number) {
  const random = randomFrom(seed);
  const between = ([least, most]: [number, number]) => Math.round(least + (most - least) * random());
  const admits = limiter(random);
  const began = Date.now();
  const server = {
    refused: 0,
    async call(call = 0) {
      await sleep(between(way));
      const duration = slow && random() < slow.share ? slow.time : between(work);
      const isServed = admits(Date.now() - began, duration, call);
      if (!isServed) server.refused++;
      await sleep((isServed ? duration : 0) + between(way));
      return isServed ? 200 : status;
    },
    /** The URL ends with the number of the call, if that matters. */
    async fetch(input: Request | URL | string) {
      const url = input instanceof Request ? input.url : String(input);
      return new Response(null, { status: await server.call(Number(/\d*$/.exec(url)![0])) });
    },
  };
  return server;
}

export type Server = ReturnType<typeof serve>;

/** Makes one call to the server, and resolves to whether that call got through. */
export type Client = (call: number) => Promise<boolean>;

/** The calls are dealt out to `clients`, which know nothing of each other. Each has this `concurrency`. */
export interface Batch {
  concurrency: number;
  clients?: number;
  seed: number;
}

/**
 * Submits all of a model's calls at once. `runTimers` moves the fake time on until no timer is left. `time` is in times
 * the least possible: what the server allows, or what the concurrency does, or the time of the slowest answer.
 */
export async function runBatch(
  model: Model,
  { concurrency, clients = 1, seed }: Batch,
  clientOf: (server: Server) => Client,
  runTimers: () => Promise<unknown>,
) {
  const server = serve(model, seed);
  const senders = Array.from({ length: clients }, () => clientOf(server));
  const began = Date.now();
  let [served, ended] = [0, began];
  for (let call = 0; call < model.calls; call++) {
    void senders[Math.floor((call * clients) / model.calls)]!(call)
      .catch(() => false)
      .then((isServed) => ([served, ended] = [served + Number(isServed), Date.now()]));
  }
  await runTimers();
  const { work = [30, 90], way = [10, 30], slow } = model;
  const each = timeOfACall(model);
  const slowest = Math.max(work[1], slow?.time ?? 0) + way[0] + way[1];
  const least =
    Math.max(model.least, (model.calls * each) / concurrency / clients, slowest) + (model.downFor ?? 0);
  return { lost: model.calls - served, refused: server.refused, time: (ended - began) / least };
}
