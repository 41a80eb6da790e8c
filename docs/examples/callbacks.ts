// Callback APIs in order: each step takes the result of the one before, and may end the chain.
import { readFile, stat } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bindNodeCallback, EMPTY, map, of } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import { chain } from 'rx-dispatch/operators';

type Done<T> = (error: Error | null, result: T) => void;

// Two functions with completion handlers.
function isFile(path: string, done: Done<boolean>): void {
  console.log(`look at ${path}`);
  stat(beside(path), (error, stats) => done(error, stats?.isFile()));
}
function read(path: string, done: Done<string>): void {
  console.log(`read ${path}`);
  readFile(beside(path), 'utf8', done);
}
const beside = (path: string) => fileURLToPath(new URL(path, import.meta.url));

// A task lasts until the handler has been called.
const isFile$ = bindNodeCallback(isFile);
const read$ = bindNodeCallback(read);
const disk = new SerialQueue({ label: 'disk' });

const titles$ = of('cache.ts', 'support', 'pace.ts').pipe(
  chain(disk, [
    (path) => isFile$(path).pipe(map((found) => ({ path, found }))),
    ({ path, found }) => (found ? read$(path) : EMPTY), // No value ends this chain, and the next begins.
    (source) => of(source.slice(3, source.search(/[,:]/))),
  ]),
);

await titles$.forEach((title) => console.log(`title: ${title}`));
