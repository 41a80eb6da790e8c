// The ways that docs/support.md gives for a page with `cacheComponents`.
import { connection } from 'next/server';
import { cache } from 'react';
import { ConcurrentQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';

const apiFetch = queuedFetch(new ConcurrentQueue({ concurrency: 1 }));
const textOf = async (path) => (await apiFetch(process.env.API + path)).text();

export async function cached(path) {
  'use cache';
  return textOf(path);
}

export const fresh = cache(async (path) => {
  await connection();
  return textOf(path);
});

/** instrumentation.js has put ours below Next's `fetch`. */
export const plain = async (path) => (await fetch(process.env.API + path)).text();
