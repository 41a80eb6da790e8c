/** The oldest and the newest version that works of each major, oldest first. */
export const poolVersions = {
  piscina: ['4.1.0', '4.9.4', '5.0.0', '5.4.0'],
  workerpool: ['6.0.0', '6.5.1', '7.0.0', '8.0.0', '9.0.0', '9.3.4', '10.0.0', '10.0.3'],
} as const;

/** These install beside the package, and `new WorkerQueue` refuses them. */
export const refusedPiscinaVersions = ['3.2.0', '4.0.0'] as const;
