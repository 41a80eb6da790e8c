import { defer, type Observable } from 'rxjs';

/** Each subscription gets the next of `sources`. */
export const inTurn = <T>(...sources: Observable<T>[]) => defer(() => sources.shift()!);
