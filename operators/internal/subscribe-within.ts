import { Observable, type Observer, type Subscription } from 'rxjs';
import { setLink, type Link } from './stages/downstream.js';

/**
 * Subscribes for as long as `owner` is open. Unlike `owner.add(source.subscribe())`, it can stop a synchronous source.
 * `link` says where the observer sends the values, for a `pullFrom` in the source.
 */
export function subscribeWithin<T>(
  owner: Subscription,
  source: Observable<T>,
  observer: Observer<T>,
  link?: Link,
): void {
  new Observable<T>((subscriber) => {
    owner.add(subscriber);
    if (link) setLink(subscriber, link);
    if (!subscriber.closed) source.subscribe(subscriber);
  }).subscribe(observer);
}
