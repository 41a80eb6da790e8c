/** What the checks in this folder install. The table in docs/support.md must name the same. */
export const versions = {
  node: ['20.16', '22', '24', '26'],
  /** This one cancels a body when its clone is collected. */
  nodeWithCloneFault: '22.17.1',
  newestNodeTypes: '26.6.12',
  bun: ['1.5.0'],
  deno: ['2.9.6'],
  workerd: ['1.20261211.1'],
  compatibilityDate: ['2025-05-05', '2026-12-01'],
  rxjs: ['7.8.0', '7.8.2'],
  typescript: ['5.0.2', '5.9.3', '6.0.3', '7.1.2'],
  vitest: ['3.2.4', '4.1.12', '5.1.2'],
  jest: ['29.7.0', '30.5.2'],
  jasmine: ['5.13.0', '7.0.0'],
  fakeTimers: ['10.3.0', '13.0.5', '15.5.0'],
  redis: ['7.2.4', '8'],
  angular: ['21.2.28', '22.3.4'],
  next: ['15.5.31', '16.5.3'],
  /** The root has the oldest, whose SDK is the last that runs on Node 20. */
  otelApi: ['1.9.1', '1.10.0'],
  newestOtel: { sdk: '3.1.2', exporter: '0.302.0' },
  newestSdks: { openai: '7.79.0', ai: '7.1.5', '@ai-sdk/openai': '4.0.133' },
} as const;
