import type { Stop } from '../engine/clock.js';
import type { Attempt } from './attempt.js';
import type { Pass } from './plan.js';
import type { Recovery } from './recovery.js';

/** What few tasks need, kept apart so that a plain one stays small. */
export class Ties {
  /** How many things the task must wait for before it is ready, and how to stop waiting for them. */
  blockers = 0;
  stops: Stop[] | undefined = undefined;
  /** How many tasks must end before it starts. It has its place meanwhile. */
  predecessors = 0;
  /** A queue on its way has a backlog. */
  isBounded = false;
  /** The attempt whose nested work this is. */
  submitter: Attempt | undefined = undefined;
  /** The attempt whose slot it may run in, and the one whose slot it does. */
  inviter: Attempt | undefined = undefined;
  host: Attempt | undefined = undefined;
  pass: Pass | undefined = undefined;
  isExpress = false;
  /** The recovery that it is a failed task of. */
  recovery: Recovery | undefined = undefined;
}
