// A cache with readers and a writer, and a class whose methods call each other on one serial queue.
import { setTimeout as sleep } from 'node:timers/promises';
import { Guarded, SerialQueue, trackQueuesAcrossAwait } from 'rx-dispatch';

const prices = new Guarded(new Map([['tea', 3]]));

const read = (reader: string) =>
  prices.read(async (map) => {
    console.log(`${reader} begins`);
    await sleep(10);
    console.log(`${reader} sees ${map.get('tea')}`);
  });

const reload = () =>
  prices.write(async (map) => {
    console.log('writer begins');
    map.clear(); // No reader sees the map empty.
    map.set('tea', await sleep(10, 4));
    console.log('writer ends');
  });

await Promise.all([read('reader 1'), read('reader 2'), reload(), read('reader 3')]);

// `reentrant` has to know who calls. After an `await` that takes this, which is for Node only.
trackQueuesAcrossAwait();

class Account {
  readonly #queue = new SerialQueue({ label: 'account' });
  #balance = 100;

  deposit(amount: number): Promise<number> {
    return this.#queue.run(() => (this.#balance += amount), { reentrant: true });
  }

  payInterest(): Promise<number> {
    return this.#queue.run(async () => {
      const rate = await sleep(10, 0.05);
      // Without `reentrant`, this would wait for ever for the slot that its own caller holds.
      return this.deposit(this.#balance * rate);
    });
  }
}

const account = new Account();
const [withInterest, withDeposit] = await Promise.all([account.payInterest(), account.deposit(50)]);
console.log(`balance with interest: ${withInterest}, then with a deposit: ${withDeposit}`);
