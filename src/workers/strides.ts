/** The iterations from `start` up to, and not including, `end`. */
export interface Stride {
  readonly start: number;
  readonly end: number;
}

/**
 * Cuts `count` iterations into strides, a few dozen for each thread. No stride is above a sixteenth of a thread's
 * share, so a costly stretch is spread over the threads wherever it lies. Towards the end they shrink, so the
 * threads finish together.
 */
export function stridesOf(count: number, threads: number): Stride[] {
  const share = count / threads;
  const strides: Stride[] = [];
  for (let start = 0; start < count;) {
    const size = Math.min(share / 16, Math.max((count - start) / threads / 2, share / 128));
    const end = Math.min(count, start + Math.max(1, Math.ceil(size)));
    strides.push({ start, end });
    start = end;
  }
  return strides;
}
