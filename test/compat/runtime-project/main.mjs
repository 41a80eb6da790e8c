import { AsyncLocalStorage } from 'node:async_hooks';
import { checkContract } from './contract.mjs';
import { checkRedirects } from './redirects.mjs';

await checkRedirects();
console.log(`${await checkContract(AsyncLocalStorage)} passed`);
