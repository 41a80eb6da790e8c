import { defer, distinctUntilChanged, finalize, map, startWith, Subject, type Observable } from 'rxjs';
import type { Stop } from '../engine/clock.js';

export interface Member {
  /** How far the member has come, if it can tell. Called only while somebody watches the group. */
  readonly progress?: (() => Observable<number>) | undefined;
}

/** A group, as far as its fraction goes. */
interface Counts {
  readonly members: ReadonlySet<Member>;
  done(): number;
  pending(): number;
}

/** How far a group has come. It follows the members' own progress only while somebody watches, and keeps a running sum of that. */
export class GroupFraction {
  readonly #changes = new Subject<void>();
  readonly #followed = new Map<Member, Stop>();
  #watchers = 0;
  #sum = 0;

  constructor(private readonly counts: Counts) {}

  readonly fraction$: Observable<number> = this.without(() => 0);

  /** The fraction, leaving out so many members that had ended before some time. */
  without(doneBefore: () => number): Observable<number> {
    return defer(() => {
      if (this.#watchers++ === 0) for (const member of this.counts.members) this.follow(member);
      return this.#changes.pipe(
        startWith(undefined),
        map(() => this.#fraction(this.counts.done() - doneBefore())),
        distinctUntilChanged(),
        finalize(() => {
          if (--this.#watchers === 0) for (const member of this.#followed.keys()) this.forget(member);
        }),
      );
    });
  }

  follow(member: Member): void {
    if (this.#watchers === 0 || !member.progress) return;
    let part = 0;
    let isFollowed = false;
    const subscription = member.progress().subscribe((progress) => {
      this.#sum += progress - part;
      part = progress;
      if (isFollowed) this.changed();
    });
    isFollowed = true;
    this.#followed.set(member, () => {
      subscription.unsubscribe();
      // Exactly 0 with no members, whatever rounding has left.
      this.#sum = this.#followed.size === 0 ? 0 : this.#sum - part;
    });
  }

  /** Call `changed` after this, and after `follow`. */
  forget(member: Member): void {
    const stop = this.#followed.get(member);
    this.#followed.delete(member);
    stop?.();
  }

  changed(): void {
    this.#changes.next();
  }

  #fraction(done: number): number {
    const total = done + this.counts.pending();
    return total === 0 ? 0 : Math.min(Math.max((done + this.#sum) / total, 0), 1);
  }
}
