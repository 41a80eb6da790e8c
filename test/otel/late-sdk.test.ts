// From version 1.10 of the API, `require` and `import` load a copy each. `test:compat -- otel` runs this on that version.
import { createRequire } from 'node:module';
import { SerialQueue } from 'rx-dispatch';
import { instrument } from 'rx-dispatch/otel';
import { expect, it, onTestFinished } from 'vitest';

it('gives spans to each SDK that is registered later, through `require`', async () => {
  const { trace, INVALID_SPAN_CONTEXT } = createRequire(import.meta.url)('@opentelemetry/api');
  onTestFinished(() => trace.disable());
  const queue = new SerialQueue({ label: 'writes' });
  instrument(queue);
  await queue.run(() => {});
  const started: string[] = [];
  for (const sdk of ['first', 'second']) {
    const startSpan = (name: string) => (
      started.push(`${sdk}: ${name}`),
      trace.wrapSpanContext(INVALID_SPAN_CONTEXT)
    );
    trace.disable();
    trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) });
    await queue.run(() => {});
  }
  expect(started).toEqual(['first: task writes', 'second: task writes']);
});
