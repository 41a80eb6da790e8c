/** A timing has broken the scenario. The message is the story of the simplest such run, and `cause` the first failure. */
export class ExploreError extends Error {
  override name = 'ExploreError';
  /** Hand this to `explore` as the option `replay`, to repeat the story's run. */
  readonly replay: string;
  /** How many runs it took to find a failure. */
  readonly runs: number;

  /** @internal */
  constructor(story: string, details: { cause: unknown; replay: string; runs: number }) {
    super(story, { cause: details.cause });
    this.replay = details.replay;
    this.runs = details.runs;
  }
}
