/** Something that the search decides on: when a delay ends or a timer fires, or which value is chosen. */
export class Step {
  /** What a story adds to the label, such as the value that was chosen or delivered. */
  detail: string | undefined = undefined;
  /** The times between which it has to happen. All times are milliseconds since the run began. */
  earliest = 0;
  latest = 0;

  // The rest is set when it happens.
  /** Its place among the run's steps. */
  index = -1;
  time = 0;
  /** It was number `pick` of so many `options`. */
  pick = 0;
  options = 1;
  /** How much later it came than it could have. */
  gap = 0;
  /** A delay that never ends because of it, as when a timeout unsubscribes from a request. */
  cancelled: Step | undefined = undefined;

  constructor(
    readonly kind: 'delay' | 'timer' | 'choice',
    readonly label: string,
    /** What the steps that one line of a scenario makes have in common, in every run. */
    readonly key: string,
    /** How many with this key there have been, this one included. */
    readonly nth: number,
    /** The delay or timer that had last happened when this one began. A chain of these is one party's work. */
    readonly parent: Step | undefined,
    readonly since: number,
  ) {}

  get hasHappened(): boolean {
    return this.index >= 0;
  }
}

/** The same for two runs in which the same things happen in the same order, whatever their times. */
export const courseOf = (steps: readonly Step[]): string => JSON.stringify(steps.map(({ key }) => key));

/** Makes all the decisions of one run. */
export interface Chooser {
  /** For `Math.random`. */
  readonly seed: number;
  /** Which of the `open` steps happens. There is at least one. `pending` has those that cannot be next yet as well. */
  next(open: readonly Step[], pending: readonly Step[]): number;
  /** How long after `time` that delay ends. More than `room` counts as `room`. */
  gap(delay: Step, time: number, room: number): number;
  /** Which of its `options` a choice gives. */
  value(choice: Step): number;
}
