import type { Attributes, BatchObservableResult, Meter, Observable } from '@opentelemetry/api';
import type { Stop } from '../engine/clock.js';
import { WeakCollection } from './weak-collection.js';

export type GaugeName = 'waiting' | 'running' | 'quota' | 'pace' | 'breaker';

/** The value that one series has now, by one queue. */
export interface Reading {
  readonly gauge: GaugeName;
  readonly attributes: Attributes;
  readonly value: number;
  /** The series' value once nothing reports that series any longer. */
  readonly atRest: number;
}

interface Source {
  readings(): Iterable<Reading>;
}

const sum = (a: number, b: number): number => a + b;

/** How readings of one series are put together, as when two queues have one label. The SDK would keep only the last. */
const MERGE = { waiting: sum, running: sum, breaker: sum, quota: Math.min, pace: Math.min };

/** The metrics that are read when the SDK collects, for all queues that report to one meter. */
export class Gauges {
  /** Weak, since a meter lasts as long as the program, and must not keep a queue that the program has dropped. */
  readonly #sources = new WeakCollection<Source>();
  /** The readings of the latest collection. These hold text and numbers, and no queue. */
  #latest = new Map<string, Reading>();

  constructor(
    meter: Meter,
    private readonly instruments: Record<GaugeName, Observable>,
  ) {
    meter.addBatchObservableCallback((result) => this.#collect(result), Object.values(instruments));
  }

  add(source: Source): Stop {
    this.#sources.add(source);
    return () => this.#sources.delete(source);
  }

  #collect(result: BatchObservableResult): void {
    const readings = new Map<string, Reading>();
    for (const source of this.#sources) {
      for (const reading of source.readings()) {
        const series = JSON.stringify([reading.gauge, reading.attributes]);
        const other = readings.get(series);
        const value = other ? MERGE[reading.gauge](other.value, reading.value) : reading.value;
        readings.set(series, { ...reading, value });
      }
    }
    // The SDK goes on exporting a series' last value. So a queue that is gone would seem to have waiting tasks for ever.
    for (const [series, { gauge, atRest, attributes }] of this.#latest)
      if (!readings.has(series)) result.observe(this.instruments[gauge], atRest, attributes);
    for (const { gauge, value, attributes } of readings.values())
      result.observe(this.instruments[gauge], value, attributes);
    this.#latest = readings;
  }
}
