import type { Attributes } from '@opentelemetry/api';
import { Pacer } from '../pace/pacer.js';
import type { QueueCore } from '../queues/queue-core.js';
import { UNITS } from '../requests/limits/dialects.js';
import { ServerLimits } from '../requests/limits/server-limits.js';
import type { Reading } from './gauges.js';
import type { LimitedQueues } from './limited-queues.js';

const UNIT = 'rx_dispatch.quota.unit';
const SOURCE = 'rx_dispatch.quota.source';

/** How an instrumented queue and the queues below it stand now. All readings have the `attributes` of that one queue. */
export function* readingsOf(
  top: QueueCore,
  attributes: Attributes,
  limited: LimitedQueues,
): Generator<Reading> {
  yield { gauge: 'waiting', attributes, value: top.waiting, atRest: 0 };
  yield { gauge: 'running', attributes, value: top.running, atRest: 0 };
  for (const queue of limited) {
    yield { gauge: 'breaker', attributes, value: queue.breaker?.isOpen ? 1 : 0, atRest: 0 };
    for (const { unit = 'starts', per, available, terms } of queue.quotas ?? []) {
      const own = { [UNIT]: unit, [SOURCE]: 'declared', 'rx_dispatch.quota.period': per / 1000 };
      yield {
        gauge: 'quota',
        attributes: { ...attributes, ...own },
        value: available,
        atRest: terms.capacity,
      };
    }
    for (const meter of queue.budget?.meters ?? []) {
      if (meter instanceof ServerLimits) yield* learnedQuotas(meter, attributes);
      if (!(meter instanceof Pacer)) continue;
      // An exporter may have no way to write `Infinity`. It is needed only to take back a limit that has been exported.
      const value = Math.min(meter.limit, top.concurrency);
      if (value < Infinity) yield { gauge: 'pace', attributes, value, atRest: top.concurrency };
    }
  }
}

function* learnedQuotas({ facts }: ServerLimits, attributes: Attributes): Generator<Reading> {
  for (const { unit, available, limit } of facts) {
    // Any other unit is text from a header.
    const own = { [UNIT]: UNITS.includes(unit) ? unit : '_OTHER', [SOURCE]: 'learned' };
    yield { gauge: 'quota', attributes: { ...attributes, ...own }, value: available, atRest: limit };
  }
}
