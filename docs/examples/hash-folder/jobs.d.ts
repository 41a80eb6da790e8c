export interface Digest {
  path: string;
  sha256: string;
  size: number;
  gzipped: number;
}

/** Hashes and compresses one file's bytes. */
export function digest(file: { path: string; bytes: Uint8Array }): Digest;
