import {
  metrics,
  trace,
  type Meter,
  type MeterProvider,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { Subscription } from 'rxjs';
import { check, checkOptions, hasMethod, rule, show } from '../common/check.js';
import type { Stop } from '../engine/clock.js';
import { warn } from '../platform/report.js';
import type { Queue } from '../queues/queue.js';
import type { QueueCore } from '../queues/queue-core.js';
import { aQueue } from '../sync/notify.js';
import { withoutUrls } from './attributes.js';
import { QueueMetrics } from './queue-metrics.js';
import { traceTasks } from './task-span.js';

export interface InstrumentOptions {
  /** Where the metrics go. Default: a meter of the global provider, even if the SDK registers that later. */
  meter?: Meter | undefined;
  /** Where the spans go. Default: a tracer of the global provider, even if the SDK registers that later. */
  tracer?: Tracer | undefined;
}

/** The name of the instrumentation scope. */
const SCOPE = 'rx-dispatch';

const RULES = {
  meter: rule('a Meter, as from getMeter()', (value) => hasMethod(value, 'addBatchObservableCallback')),
  tracer: rule('a Tracer, as from getTracer()', (value) => hasMethod(value, 'startSpan')),
};

/**
 * Reports a queue, and the queues below it, to OpenTelemetry: metrics that name only this queue, and a span for each task.
 * With no SDK registered it reports nothing. What the SDK throws goes to OpenTelemetry's `diag`, and reaches no task.
 *
 * @returns a `Subscription`. Unsubscribing stops the reports. Spans that have begun by then still end.
 *
 * @example
 * instrument(api);
 */
export function instrument(queue: Queue, options?: InstrumentOptions): Subscription {
  check('instrument', 'queue', queue, aQueue);
  checkOptions('instrument', options, RULES);
  const { meter, tracer } = options ?? {};
  warnIfRenamed(queue.core);
  // RxJS would keep a teardown given to the constructor, and the queue with it, after unsubscribing.
  const subscription = new Subscription();
  subscription.add(measure(queue.core, meter));
  subscription.add(traceTasks(queue.core, tracer ? () => tracer : globalTracer));
  return subscription;
}

/** Queues that are labelled with their routes would be reported as one. */
function warnIfRenamed({ label }: QueueCore): void {
  const name = withoutUrls(label);
  if (name === label) return;
  warn(
    `instrument: the queue ${show(label)} is reported as ${show(name)}, since no URL's path or query gets into a metric. ` +
      'Give the queue a label with neither.',
  );
}

interface Measured {
  readonly metrics: QueueMetrics;
  /** How many calls of `instrument` have asked for the metrics. */
  calls: number;
}

const measured = /* @__PURE__ */ new WeakMap<QueueCore, Map<Meter | undefined, Measured>>();

/** A second call for the same queue and meter shares the first one's metrics, or each task would count twice. */
function measure(queue: QueueCore, meter: Meter | undefined): Stop {
  const byMeter = measured.get(queue) ?? new Map<Meter | undefined, Measured>();
  const entry = byMeter.get(meter) ?? {
    metrics: new QueueMetrics(queue, meter ? () => meter : globalMeter),
    calls: 0,
  };
  measured.set(queue, byMeter.set(meter, entry));
  entry.calls++;
  return () => {
    if (--entry.calls > 0) return;
    byMeter.delete(meter);
    entry.metrics.stop();
  };
}

let latest: { readonly provider: MeterProvider; readonly meter: Meter } | undefined;

/** Asked anew for each task, since a meter from before the SDK has registered would stay silent. */
function globalMeter(): Meter {
  const provider = metrics.getMeterProvider();
  if (latest?.provider !== provider) latest = { provider, meter: provider.getMeter(SCOPE) };
  return latest.meter;
}

let latestTracing: { readonly provider: TracerProvider; readonly tracer: Tracer } | undefined;

/** The same. An early tracer follows only an SDK that has loaded the same copy of the API, and `require` loads another than `import`. */
function globalTracer(): Tracer {
  const provider = trace.getTracerProvider();
  if (latestTracing?.provider !== provider) latestTracing = { provider, tracer: provider.getTracer(SCOPE) };
  return latestTracing.tracer;
}
