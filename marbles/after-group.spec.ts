import { merge } from 'rxjs';
import { DispatchGroup } from 'rx-dispatch';
import { afterGroup, inGroup } from 'rx-dispatch/operators';
import { marbles } from 'rx-dispatch/testing';
import { it } from 'vitest';
import { mirrorsItsSource } from './support/contracts.js';
import { pictured } from './support/picture.js';

mirrorsItsSource(() => afterGroup(new DispatchGroup()));

it(
  'subscribes when the group is empty, however its members ended',
  pictured('after-group', ({ cold, show, expectObservable, expectSubscriptions }) => {
    const group = new DispatchGroup();
    const source = cold('-n|');

    expectObservable(show('member', cold('--#')).pipe(inGroup(group))).toBe('  --#');
    expectObservable(show('member', cold('--a-|')).pipe(inGroup(group))).toBe('--a-|');
    expectObservable(show('source', source).pipe(afterGroup(group))).toBe('    -----n|');
    expectSubscriptions(source.subscriptions).toBe('                           ----^-!');
  }),
);

it(
  'does not subscribe if it is torn down together with the last member',
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const group = new DispatchGroup();
    const source = cold('n|');
    expectObservable(merge(cold('-').pipe(inGroup(group)), source.pipe(afterGroup(group))), '--!').toBe('-');
    expectSubscriptions(source.subscriptions).toBe([]);
  }),
);
