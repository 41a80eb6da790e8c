import { barOf } from '../support/terminal.js';

/** A progress bar with the time left. A terminal gets one line that is drawn again, and a log gets a line for each fifth. */
export class Progress {
  readonly #began = performance.now();
  readonly #doneBefore: number;

  constructor(
    public done: number,
    private readonly total: number,
  ) {
    this.#doneBefore = done;
  }

  advance(count: number): void {
    const { total } = this;
    const fifthsBefore = Math.floor((this.done / total) * 5);
    const done = (this.done += count);
    const secondsEach = (performance.now() - this.#began) / 1000 / (done - this.#doneBefore);
    const line = `${barOf(done, total)}, ${((total - done) * secondsEach).toFixed(1)} s left`;
    if (process.stdout.isTTY) process.stdout.write(`\x1b[K${line}\r`);
    else if (Math.floor((done / total) * 5) > fifthsBefore) console.log(line);
  }

  /** Takes the bar away, so that other lines can be printed. */
  clear(): void {
    if (process.stdout.isTTY) process.stdout.write('\r\x1b[K');
  }
}
