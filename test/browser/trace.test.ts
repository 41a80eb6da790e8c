import { expect, it } from 'vitest';
import { SerialQueue } from 'rx-dispatch';
import { record } from 'rx-dispatch/trace';

it("makes an SVG that the browser's XML parser takes, whatever the labels", async () => {
  const label = '</title><script>"&\u0000\uffff';
  const queue = new SerialQueue({ label });
  const trace = record(queue);
  await queue.run(() => {}, { label });

  const svg = new DOMParser().parseFromString(trace.stop().toSvg(), 'image/svg+xml');
  expect(svg.querySelector('parsererror, script')).toBeNull();
  expect(svg.querySelector('title')?.textContent).toContain('</title><script>"&\\u0000\\uffff');
});
