// Who may import whom. docs/architecture.md gives the reasons.
import type { IRegularForbiddenRuleType } from 'dependency-cruiser';

/** Each may import only from those before it, so there is no circle between folders. */
const LAYERS = [
  ...[
    'engine',
    'common',
    'platform',
    'tasks',
    'watchdog',
    'features',
    'sync',
    'failures',
    'pace',
    'queues',
    'requests',
  ].map((name) => `src/${name}`),
  'operators',
];

/** Every other folder in `src/` is an optional entry. */
const ENTRY = `^(?!${LAYERS.map((layer) => `${layer}/`).join('|')})(src/[^/]+)/`;
const OURS = '^(src|operators)/';

export const LARGEST_CIRCLE = 8;

const RULES: Record<string, IRegularForbiddenRuleType> = {
  ...Object.fromEntries(
    LAYERS.map((layer, index) => [
      `${layer} imports only from the layers before it`,
      {
        from: { path: `^${layer}/` },
        to: { path: OURS, pathNot: LAYERS.slice(0, index + 1).map((allowed) => `^${allowed}/`) },
      },
    ]),
  ),
  'an optional entry imports no other': {
    from: { path: ENTRY },
    to: { path: ENTRY, pathNot: '^$1/' },
  },
  'a feature imports no other': {
    from: { path: '^src/features/([^/.]+)' },
    to: { path: '^src/features/', pathNot: '^src/features/$1[/.]' },
  },
  'operators reach a task only through queues/for-operators.ts': {
    from: { path: '^operators/' },
    to: { path: '^src/(tasks|features)/', pathNot: '^src/tasks/(caller|inputs|scope)\\.ts$' },
  },
  'there is no circle at run time': {
    from: {},
    to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
  },
  'a module is imported itself, and not through an entry': {
    from: {},
    to: { path: ['^(src|operators)/index\\.ts$', '^dist/', '^rx-dispatch'] },
  },
  'only a search needs the libraries of tests': {
    from: { pathNot: '^src/explore/' },
    to: { path: '(^|/)(@sinonjs|fast-check)/' },
  },
  'only the clock knows of virtual time and fake timers': {
    from: { pathNot: ['^src/platform/scheduler-clock\\.ts$', '^src/explore/world/fake-time\\.ts$'] },
    to: { path: '^src/platform/test-time\\.ts$' },
  },
  'only the platform and its feature know of Cloudflare Workers': {
    from: { pathNot: ['^src/platform/', '^src/features/cloudflare-workers\\.ts$'] },
    to: { path: '^src/platform/workerd/' },
  },
  'the engine is free of RxJS': { from: { path: '^src/engine/' }, to: { pathNot: OURS } },
  'the package loads in a browser': { from: {}, to: { dependencyTypes: ['core'] } },
};

export const forbidden = Object.entries(RULES).map(([name, rule]) => ({ name, ...rule }));
