import { rebuild, type Description } from './thrown-value.js';
import type { Pool, PoolRunOptions } from './types.js';

interface Piscina extends Pool {
  run(input: unknown, options: PoolRunOptions & { filename?: string }): PromiseLike<unknown>;
  readonly options: { filename?: string | null; loadBalancer?: unknown };
}

const TRANSFERABLE = Symbol.for('Piscina.transferable');
const VALUE = Symbol.for('Piscina.valueOf');
const QUEUE_OPTIONS = Symbol.for('Piscina.queueOptions');

/**
 * piscina drops an error's `code`, `status` and `name` before the error leaves its thread, and takes a thrown `null`
 * for a result. So the calls of a piscina pool go through piscina-thread.cjs, which catches what they throw.
 * Any other pool is called as it is, and so is a piscina pool on which that detour could break a call.
 */
export function runnerOf(pool: Pool): Pool['run'] {
  const runDirectly: Pool['run'] = (input, options) => pool.run(input, options);
  if (!isPlainPiscina(pool)) return runDirectly;
  const { filename, loadBalancer } = pool.options;
  const threadFile = findThreadFile();
  // A load balancer may choose the thread by the call's name, which the detour hides.
  if (!filename || !threadFile || loadBalancer) return runDirectly;

  return async (input, { name, signal, transferList }) => {
    const marks = Object(input) as Record<symbol, unknown>;
    // piscina looks for its marks only on the outermost object, which is now `task`.
    const moved = isMoved(marks);
    const task = {
      filename,
      name,
      input: moved ? marks[VALUE] : input,
      [QUEUE_OPTIONS]: marks[QUEUE_OPTIONS],
    };
    if (moved) transferList = transferList.concat(marks[TRANSFERABLE] as ArrayBuffer[]);
    try {
      return await pool.run(task, { filename: threadFile, name: 'call', signal, transferList });
    } catch (failure) {
      const { rxDispatchThrown } = Object(failure) as { rxDispatchThrown?: Description };
      throw rxDispatchThrown ? rebuild(rxDispatchThrown) : failure;
    }
  };
}

/** Whether `pool.run` is piscina's own. A `run` that overrides it may read or change the input and the name. */
function isPlainPiscina(pool: Pool): pool is Piscina {
  const type = pool.constructor as { transferableSymbol?: unknown } | undefined;
  if (type?.transferableSymbol !== TRANSFERABLE) return false;
  let ownerOfRun: object = pool;
  while (!Object.hasOwn(ownerOfRun, 'run')) ownerOfRun = Object.getPrototypeOf(ownerOfRun) as object;
  return Object.hasOwn(ownerOfRun, 'threads');
}

/** Whether `input` has been through `Piscina.move`. piscina does not export the symbol that says so. */
function isMoved(input: object): boolean {
  return (
    TRANSFERABLE in input &&
    Object.getOwnPropertySymbols(input).some(({ description }) => description === 'Piscina.kMovable')
  );
}

/** The path of piscina-thread.cjs, unless a bundler has moved this code and left that file behind. */
function findThreadFile(): string | undefined {
  try {
    // No `import` of Node's modules, and no `new URL(file, import.meta.url)`: a browser's bundler follows both.
    const { process } = globalThis as { process?: { getBuiltinModule(id: string): unknown } };
    const { createRequire } = process?.getBuiltinModule('node:module') as {
      createRequire: (from: string) => { resolve(file: string): string };
    };
    return createRequire(import.meta.url).resolve('./piscina-thread.cjs');
  } catch {
    return undefined;
  }
}
