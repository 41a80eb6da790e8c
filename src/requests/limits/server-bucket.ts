import { ServerQuota, type Note } from './server-quota.js';

/** It fills evenly. An answer gives two points of that line: the level now, and the time at which it is full. */
export class ServerBucket extends ServerQuota {
  protected levelOf({ heard, level, resetAt }: Note, now: number): number {
    if (now >= resetAt) return this.limit;
    return level + ((this.limit - level) * Math.max(0, now - heard.time)) / (resetAt - heard.time);
  }

  protected reaches(amount: number): number {
    if (amount > this.limit) return Infinity;
    const timeOf = ({ heard, level, resetAt }: Note): number =>
      heard.time + ((resetAt - heard.time) * (amount - level)) / (this.limit - level);
    return Math.max(...this.notes.filter(({ level }) => level < amount).map(timeOf));
  }
}
