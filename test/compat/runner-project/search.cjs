// What a search must do on each runner, with its fake timers and without.
const assert = require('node:assert');
const { stat } = require('node:fs/promises');
const { throwError } = require('rxjs');
const { mainQueue, SerialQueue } = require('rx-dispatch');
const { explore } = require('rx-dispatch/explore');

const messageOf = (scenario) =>
  explore(scenario, { seed: 1 }).then(
    () => 'It passes.',
    (error) => error.message,
  );

const deposits =
  (guard) =>
  async ({ delay }) => {
    let balance = 0;
    const deposit = async () => {
      const seen = balance;
      await delay('save');
      balance = seen + 1;
    };
    await Promise.all([guard(deposit), delay('second click').then(() => guard(deposit))]);
    if (balance !== 2) throw new Error('A deposit is lost.');
  };

exports.searchContract = (it) => {
  it('a search finds a race, and passes its correction', async () => {
    assert.match(await messageOf(deposits((work) => work())), /1 ms {2}"second click"[^]*A deposit is lost/);
    const queue = new SerialQueue();
    assert.strictEqual(await messageOf(deposits((work) => queue.run(work))), 'It passes.');
  });

  it('a search meets the instant of a timeout', async () => {
    const scenario = async ({ delay }) => {
      const began = Date.now();
      const error = await mainQueue.run(() => delay('answer'), { timeout: 300 }).catch((error) => error);
      await new Promise(queueMicrotask);
      await new Promise(process.nextTick);
      if (!error && Date.now() - began === 300) throw new Error('Just in time.');
    };
    assert.match(await messageOf(scenario), /300 ms {2}"answer"[^]*Just in time/);
  });

  it('a search takes the errors that nobody handles', async () => {
    const oops = new Error('oops');
    assert.match(await messageOf(async () => void Promise.reject(oops)), /A rejection is unhandled/);
    assert.match(await messageOf(async () => throwError(() => oops).subscribe()), /RxJS error is unhandled/);
  });

  it('a search tells a hang from real I/O and from a log', async () => {
    const hang = () => mainQueue.run(() => new Promise(() => {}));
    assert.match(await messageOf(hang), /It hangs/);
    assert.strictEqual(mainQueue.running, 0);
    assert.match(await messageOf(() => stat(__filename)), /real I\/O/);
    assert.strictEqual((await explore(async () => console.log('a log'), { runs: 1 })).runs, 1);
  });
};
