import { mergeMap, throwError, timer } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { marbles } from 'rx-dispatch/testing';
import { record } from 'rx-dispatch/trace';
import { expect, it } from 'vitest';

it.runIf(typeof window === 'undefined')("draws the manual's timeline", async () => {
  let svg = '';
  marbles(({ flush }) => {
    const api = new ConcurrentQueue({ label: 'api', concurrency: 3 });
    const trace = record(api);
    let isExpired = false;
    timer(100).subscribe(() => (isExpired = true));
    const recover = () => timer(150).pipe(mergeMap(() => [(isExpired = false)]));
    const request = (label: string, ms: number, barrier = false) =>
      api.dispatch(
        () => (isExpired ? timer(ms / 2).pipe(mergeMap(() => throwError(() => 401))) : timer(ms)),
        { label, barrier, retry: { recover } },
      );

    Object.entries({ user: 110, feed: 120, photos: 220, inbox: 100, search: 140, friends: 120 }).forEach(
      ([label, ms]) => request(label, ms),
    );
    request('save', 100, true);
    request('news', 90);
    request('ads', 120);
    flush();
    svg = trace.stop().toSvg();
  })();
  await expect(svg).toMatchFileSnapshot('../docs/pictures/timeline.svg');
});
