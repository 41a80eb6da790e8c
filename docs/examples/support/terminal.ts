import type { DispatchGroup } from 'rx-dispatch';

export const barOf = (done: number, total: number): string =>
  `${'█'.repeat(total && Math.floor((done / total) * 40)).padEnd(40, '░')} ${done}/${total}`;

/** Draws a group's progress on one line, if this is a terminal. Returns the function that takes it away. */
export function showProgress(group: DispatchGroup): () => void {
  if (!process.stderr.isTTY) return () => {};
  const subscription = group.progress$.subscribe(({ done, total }) => {
    // The cursor goes back, so that a line of output overwrites the bar.
    process.stderr.write(`\x1b[K${barOf(done, total)}\r`);
  });
  return () => {
    subscription.unsubscribe();
    process.stderr.write('\x1b[K');
  };
}

/** Prints columns of figures side by side. */
export function printTable(columns: Record<string, Record<string, string | number>>): void {
  const print = (name: string, cells: unknown[]) =>
    console.log(name.padEnd(30) + cells.map((cell) => String(cell).padStart(18)).join(''));
  const figures = Object.values(columns);
  print('', Object.keys(columns));
  for (const name of Object.keys(figures[0] ?? {})) {
    const cells = figures.map((column) => column[name]);
    print(name, cells);
  }
}

/** An error's message, with the cause that `fetch` keeps behind "fetch failed". */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const message = error.message || ((error as NodeJS.ErrnoException).code ?? error.name);
  return error.cause ? `${message}: ${reasonOf(error.cause)}` : message;
}
