import { Observable, ReplaySubject, share, type Subscriber } from 'rxjs';

const subscribers = new Map<Element, Subscriber<boolean>>();
// One observer for all, since several would report in no particular order.
const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) subscribers.get(target)?.next(isIntersecting);
});

/** Whether `element` is in sight. A later subscriber gets the latest answer at once. */
export function visibilityOf(element: Element): Observable<boolean> {
  return new Observable<boolean>((subscriber) => {
    subscribers.set(element, subscriber);
    observer.observe(element);
    return () => {
      subscribers.delete(element);
      observer.unobserve(element);
    };
  }).pipe(share({ connector: () => new ReplaySubject(1) }));
}
