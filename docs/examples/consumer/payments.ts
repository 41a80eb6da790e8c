import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from './streams.js';

/** No retry will make this message good. */
export class Poison extends Error {
  override name = 'Poison';
}

/** Stands for a call to a bank, which takes a few milliseconds and now and then fails. Resolves to the payment's cents. */
export async function authorize({ account, body }: Message): Promise<number> {
  if (account === '' || !/^-?\d{1,15}$/.test(body))
    throw new Poison('A payment needs an account and a whole number of cents.');
  await sleep(Math.random() * 8);
  if (Math.random() < 0.01) throw new Error('The bank is busy.');
  return Number(body);
}
