import { expect } from 'vitest';
import {
  explore,
  ExploreError,
  type ExploreHelpers,
  type ExploreOptions,
  type Scenario,
} from 'rx-dispatch/explore';

export const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);

/** What a search rejects with. */
export const rejectionOf = (scenario: Scenario, options?: ExploreOptions): Promise<Error> =>
  explore(scenario, { seed: 1, ...options }).then(
    ({ runs }) => expect.unreachable(`All ${runs} runs have passed.`),
    (error: Error) => error,
  );

export async function failureOf(scenario: Scenario, options?: ExploreOptions): Promise<ExploreError> {
  const error = await rejectionOf(scenario, options);
  if (!(error instanceof ExploreError)) throw error;
  return error;
}

/** The lines between a story's title and its replay. */
export async function storyOf(scenario: Scenario, options?: ExploreOptions): Promise<string[]> {
  const { message } = await failureOf(scenario, options);
  return message
    .split('\n')
    .slice(1, -1)
    .map((line) => line.trim());
}

export function check(isRight: boolean, message = 'wrong'): void {
  if (!isRight) throw new Error(message);
}

export const never = () => new Promise<never>(() => {});

/** Stands for a request that gives its own name. An abort takes effect only when it ends, which is the worse case. */
export async function request(
  { delay, choose }: ExploreHelpers,
  name: string,
  signal: AbortSignal,
  { mayFail = true } = {},
) {
  await delay(name);
  signal.throwIfAborted();
  if (mayFail && choose(`${name} fails`, [false, true])) throw new Error(`${name} has failed.`);
  return name;
}
