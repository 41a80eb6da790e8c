// The algorithm alone, with no queue and no timers.
import { expect, it } from 'vitest';
import { Circuit } from '../../src/failures/circuit.js';

const circuitOf = (after: number) => new Circuit(after, (probe) => probe * 1000);

function opened() {
  const circuit = circuitOf(1);
  circuit.fail(circuit.begin(0), 0);
  return circuit;
}

it('counts a failure only if its attempt began after the last counted one had failed', () => {
  const circuit = circuitOf(3);
  const wave = [0, 0, 0, 0].map((now) => circuit.begin(now));
  for (const attempt of wave) circuit.fail(attempt, 10);
  circuit.fail(circuit.begin(10), 20);
  expect(circuit.state).toBe('closed');
  circuit.fail(circuit.begin(20), 30);
  expect(circuit.outage).toMatchObject({ since: 30, probeAt: 1030 });
});

it('begins to count anew after a success', () => {
  const circuit = circuitOf(2);
  circuit.fail(circuit.begin(0), 0);
  circuit.succeed();
  circuit.fail(circuit.begin(0), 0);
  expect(circuit.state).toBe('closed');
});

it('opens at one certain failure', () => {
  const circuit = circuitOf(5);
  circuit.fail(circuit.begin(0), 0, true);
  expect(circuit.state).toBe('open');
});

it('waits the next delay from the start of a silent probe, and from the end of a failed one', () => {
  const circuit = opened();
  const probe = circuit.begin(1000);
  expect([circuit.state, circuit.outage!.probeAt]).toEqual(['probing', 3000]);
  circuit.fail(probe, 1500);
  expect([circuit.state, circuit.outage!.probeAt]).toEqual(['open', 3500]);
});

it('is not put off by the failure of an older probe, or of an attempt that was no probe', () => {
  const circuit = opened();
  const [older, early] = [circuit.begin(1000), circuit.begin(2000), circuit.begin(3000)];
  circuit.fail(older!, 4000);
  circuit.fail(early!, 4000);
  expect([circuit.state, circuit.outage!.probeAt]).toEqual(['probing', 6000]);
});

it('lets another probe take the place, and the delay, of one that has shown nothing', () => {
  const circuit = opened();
  circuit.drop(circuit.begin(1000), 1100);
  expect([circuit.state, circuit.outage!.probeAt]).toEqual(['open', 1100]);
  circuit.begin(1100);
  expect(circuit.outage!.probeAt).toBe(3100);
});

it('closes at any success, and begins the next outage with the first delay', () => {
  const circuit = opened();
  circuit.begin(1000);
  circuit.succeed();
  expect([circuit.state, circuit.outage]).toEqual(['closed', undefined]);
  circuit.fail(circuit.begin(5000), 5000);
  expect(circuit.outage!.probeAt).toBe(6000);
});
