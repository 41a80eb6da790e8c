// Load an image once, however many callers want it.
import { EventEmitter, once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { ConcurrentQueue } from 'rx-dispatch';
import { getText } from './support/http.js';
import { serve } from './support/serve.js';

const images = new ConcurrentQueue({ label: 'images', concurrency: 4 });

// The task's own signal aborts only when every caller has left.
const loadImage = (url: string, signal?: AbortSignal): Promise<string> =>
  images.run((task) => getText(url, { signal: task.signal }), { key: url, signal });

// The demonstration. The server answers only when told to.
const arrivals = new EventEmitter<{ request: [ServerResponse] }>();
const server = await serve((request, response) => {
  console.log(`server: ${request.url} requested`);
  arrivals.emit('request', response);
});
const show = (caller: string, image: Promise<string>) =>
  image.then(
    (content) => console.log(`${caller}: ${content}`),
    (error: Error) => console.log(`${caller}: ${error.name}`),
  );

const scrolledAway = new AbortController();
const thumbnail = show('thumbnail', loadImage(`${server.url}/logo.svg`, scrolledAway.signal));
const others = ['header', 'footer'].map((caller) => show(caller, loadImage(`${server.url}/logo.svg`)));
const [logo] = await once(arrivals, 'request');
scrolledAway.abort();
await thumbnail;
logo.end('<svg/>');
await Promise.all(others);

const closed = new AbortController();
const dialog = show('dialog', loadImage(`${server.url}/photo.svg`, closed.signal));
const [photo] = await once(arrivals, 'request');
closed.abort();
await Promise.all([dialog, once(photo, 'close')]);
console.log('server: /photo.svg aborted');
await server.close();
