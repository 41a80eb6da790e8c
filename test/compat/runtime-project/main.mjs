import { AsyncLocalStorage } from 'node:async_hooks';
import { checkContract } from './contract.mjs';

console.log(`${await checkContract(AsyncLocalStorage)} passed`);
