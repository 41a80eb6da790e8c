import type { Rule } from '../common/check.js';
import type { Feature, Methods, TaskOption } from '../tasks/feature.js';

/** For each option, member or platform that needs a feature, the name of that feature. It is all that the core knows of them. */
export const NEEDS: Readonly<Record<string, string | undefined>> = {
  'dispatch()': 'workItems',
  retry: 'retries',
  key: 'keys',
  onDuplicate: 'keys',
  backlog: 'backlogs',
  rateLimit: 'rateLimits',
  reentrant: 'reentrancy',
  onDeadlock: 'deadlockCheck',
  events$: 'events',
  state$: 'events',
  'describe()': 'descriptions',
  'close()': 'closing',
  fair: 'fairness',
  'Cloudflare Workers': 'cloudflareWorkers',
};

/** Some features, with what they add up to. Queues that have the same features share one set. */
export class FeatureSet {
  readonly taskOptions: Record<string, TaskOption | undefined> = {};
  readonly methods: Partial<Methods> = {};
  /** Undefined unless a feature has a task option that the core does not know. */
  readonly taskRules: Record<string, Rule> | undefined;
  readonly #larger = new WeakMap<Feature, FeatureSet>();

  constructor(readonly list: readonly Feature[]) {
    for (const { parts } of list) {
      Object.assign(this.taskOptions, parts.taskOptions);
      Object.assign(this.methods, parts.methods);
      if (parts.taskRules) this.taskRules = { ...this.taskRules, ...parts.taskRules };
    }
  }

  has(name: string): boolean {
    return this.list.some((feature) => feature.name === name);
  }

  /** These features, and then those of `features` that are not among them yet. */
  with(features: readonly Feature[]): FeatureSet {
    return features.reduce<FeatureSet>((set, feature) => set.#plus(feature), this);
  }

  #plus(feature: Feature): FeatureSet {
    if (this.has(feature.name)) return this;
    const larger = this.#larger.get(feature) ?? new FeatureSet([...this.list, feature]);
    this.#larger.set(feature, larger);
    return larger;
  }
}

export const NO_FEATURES = /* @__PURE__ */ new FeatureSet([]);
