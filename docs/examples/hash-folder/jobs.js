// This module runs on the threads. It is plain JavaScript, which a thread loads with no build step.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';

export function digest({ path, bytes }) {
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return { path, sha256, size: bytes.length, gzipped: gzipSync(bytes, { level: 9 }).length };
}
