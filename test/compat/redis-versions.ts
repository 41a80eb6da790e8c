/** The oldest and the newest ioredis of each major that works. */
export const IOREDIS = ['4.1.0', '4.31.0', '5.0.0', '5.11.1', '6.0.0', '6.2.0'] as const;
