import assert from 'node:assert/strict';
import fc from 'fast-check';
import { runModel } from './model.js';
import { programs, type Program } from './program.js';
import { runReal } from './real.js';

/** The model starts all it can at every instant, so agreeing with it also means that nothing waits that could start. */
export async function checkProgram(program: Program) {
  const { log, leftovers, meters } = await runReal(program);
  assert.deepEqual(log, runModel(program));
  for (const answers of log.answers) assert.equal(answers.length, 1, 'Every caller gets exactly one answer.');
  assert.deepEqual(leftovers, []);
  assert.deepEqual(meters.excesses(), []);
}

export const engineMatchesModel = fc.asyncProperty(programs, checkProgram);
