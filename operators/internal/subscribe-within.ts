import { Observable, type Observer, type Subscription } from 'rxjs';

/** Subscribes for as long as `owner` is open. Unlike `owner.add(source.subscribe())`, it can stop a synchronous source. */
export function subscribeWithin<T>(owner: Subscription, source: Observable<T>, observer: Observer<T>): void {
  new Observable<T>((subscriber) => {
    owner.add(subscriber);
    if (!subscriber.closed) source.subscribe(subscriber);
  }).subscribe(observer);
}
