import { ConcurrentQueue, Pace, type ConcurrentQueueOptions } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import type { Client, Server } from './servers.js';

export type ClientOf = (options: ConcurrentQueueOptions) => (server: Server) => Client;

/** `queuedFetch` with its defaults. */
export const requests: ClientOf = (options) => (server) => {
  const fetch = queuedFetch(new ConcurrentQueue(options), { fetch: server.fetch });
  return async (call) => (await fetch(`http://api.test/${call}`)).ok;
};

export const plainTasks: ClientOf = (options) => (server) => {
  const queue = new ConcurrentQueue({ ...options, pace: new Pace() });
  const send = async (call: number) => (await server.call(call)) === 200 || Promise.reject('refused');
  return (call) => queue.run(() => send(call), { retry: { delay: 100 } });
};
