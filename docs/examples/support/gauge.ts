/** Counts things under way, and remembers the most at once. */
export class Gauge {
  now = 0;
  peak = 0;

  up(): void {
    this.peak = Math.max(this.peak, ++this.now);
  }

  down(): void {
    this.now--;
  }
}
