import { requireRedisServer } from './server.js';

export const setup = requireRedisServer;
