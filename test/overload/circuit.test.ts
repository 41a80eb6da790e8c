// The algorithm alone, with no queue and no timers.
import { expect, it } from 'vitest';
import { Circuit } from '../../src/failures/circuit.js';

const circuitOf = (after: number, failureRate?: number) =>
  new Circuit({ after, failureRate, patience: 0, delayBefore: (probe) => probe * 1000 });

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
  expect(circuit.stateAt(20)).toBe('closed');
  circuit.fail(circuit.begin(20), 30);
  expect(circuit.probeAt).toBe(1030);
});

it('begins to count anew after a success', () => {
  const circuit = circuitOf(2);
  circuit.fail(circuit.begin(0), 0);
  circuit.succeed(circuit.begin(0), 0);
  circuit.fail(circuit.begin(0), 0);
  expect(circuit.stateAt(20)).toBe('closed');
});

it('opens at one certain failure', () => {
  const circuit = circuitOf(5);
  circuit.fail(circuit.begin(0), 0, true);
  expect(circuit.stateAt(20)).toBe('open');
});

it('waits the next delay from the start of a silent probe, and from the end of a failed one', () => {
  const circuit = opened();
  const probe = circuit.begin(1000);
  expect([circuit.stateAt(1500), circuit.probeAt]).toEqual(['probing', 3000]);
  circuit.fail(probe, 1500);
  expect([circuit.stateAt(1500), circuit.probeAt]).toEqual(['open', 3500]);
});

it('is not put off by the failure of an older probe, or of an attempt that was no probe', () => {
  const circuit = opened();
  const [older, early] = [circuit.begin(1000), circuit.begin(2000), circuit.begin(3000)];
  circuit.fail(older!, 4000);
  circuit.fail(early!, 4000);
  expect([circuit.stateAt(4000), circuit.probeAt]).toEqual(['probing', 6000]);
});

it('lets another probe take the place, and the delay, of one that has shown nothing', () => {
  const circuit = opened();
  circuit.drop(circuit.begin(1000), 1100);
  expect([circuit.stateAt(1100), circuit.probeAt]).toEqual(['probing', 1100]);
  circuit.begin(1100);
  expect(circuit.probeAt).toBe(3100);
});

it('closes at any success, and begins the next outage with the first delay', () => {
  const circuit = opened();
  circuit.succeed(circuit.begin(1000), 1000);
  expect([circuit.stateAt(1000), circuit.probeAt]).toEqual(['closed', Infinity]);
  circuit.fail(circuit.begin(5000), 5000);
  expect(circuit.probeAt).toBe(6000);
});

it('opens when the failure rate of the last 20 attempts is reached, and no sooner', () => {
  const circuit = circuitOf(99, 0.5);
  const end = (outcomes: string) => {
    for (const outcome of outcomes) circuit[outcome === 'x' ? 'fail' : 'succeed'](circuit.begin(0), 0);
    return circuit.isOpen;
  };
  expect(end('xxxxxxxxx...........xxxxxxxxx')).toBe(false);
  expect(end('x')).toBe(true);
});

it('is closed only by a newer attempt if the failure rate has opened it, and then counts anew', () => {
  const circuit = circuitOf(99, 0.5);
  const [older, ...wave] = Array.from({ length: 21 }, () => circuit.begin(0));
  for (const attempt of wave) circuit.fail(attempt, 10);
  circuit.succeed(older!, 20);
  expect(circuit.isOpen).toBe(true);
  circuit.succeed(circuit.begin(1010), 1020);
  circuit.fail(circuit.begin(1020), 1030);
  expect(circuit.isOpen).toBe(false);
});
