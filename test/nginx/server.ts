import { onTestFinished } from 'vitest';
import { limitReq, Nginx, type Limit } from './nginx.js';

/** Runs a real nginx that refuses with a 429 until the end of the test, and returns its URL. */
export async function startNginx(limit: Limit): Promise<string> {
  const nginx = await Nginx.start(`limit_req_status 429; ${limitReq(limit)}`);
  onTestFinished(() => nginx.stop());
  return nginx.url;
}
