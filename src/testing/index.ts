/** @module rx-dispatch/testing */
export { marbles } from './marbles.js';
