import type { MonoTypeOperatorFunction, Observable } from 'rxjs';

/** How long something may take, in whole milliseconds. */
export interface DelayRange {
  /** Default 0. */
  min?: number | undefined;
  /** Default: no limit, so that it may outlast any timeout. */
  max?: number | undefined;
}

/** What a scenario leaves to the search. A `label` is how the story of a failure names that event. */
export interface ExploreHelpers {
  /** A promise that resolves when the search chooses. It stands for a request, a write or a user's pause. */
  readonly delay: (label: string, range?: DelayRange) => Promise<void>;
  /** Makes each notification as late as the search chooses, and keeps their order. */
  readonly jitter: <T>(label: string, range?: DelayRange) => MonoTypeOperatorFunction<T>;
  /** One of `values`. Put the ordinary one first: a story has another only if the failure needs it. */
  readonly choose: <const T>(label: string, values: readonly T[]) => T;
}

/** One run of a program, from a fresh state. It has ended when its promise or its Observable has. */
export type Scenario = (helpers: ExploreHelpers) => PromiseLike<unknown> | Observable<unknown>;

export interface ExploreOptions {
  /** How many timings to try. Default 1,000. */
  runs?: number | undefined;
  /** The same seed gives the same search. Default: a new one each time. */
  seed?: number | undefined;
  /** The `replay` of a failure. The scenario then runs once, with that timing. */
  replay?: string | undefined;
}

export interface ExploreResult {
  /** How many runs were made. All have passed. */
  readonly runs: number;
}
