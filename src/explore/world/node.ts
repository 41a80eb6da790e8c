// What a search uses of Node. None of it is imported, since a search runs in browsers too.

interface Builtins {
  'node:async_hooks': {
    createHook(hooks: {
      init?(id: number, type: string, trigger: number, resource: object): void;
      before?(id: number): void;
    }): {
      enable(): void;
      disable(): void;
    };
    AsyncLocalStorage: new () => {
      run(store: unknown, fn: () => void): void;
      getStore(): unknown;
      disable(): void;
    };
  };
  'node:module': { syncBuiltinESMExports?: () => void };
  'node:timers': object;
  'node:timers/promises': object;
  'node:vm': { runInThisContext(code: string): unknown };
}

const { process } = globalThis as { process?: NodeJS.Process };

export const builtin = <Id extends keyof Builtins>(id: Id): Builtins[Id] | undefined =>
  process?.getBuiltinModule?.(id as string) as Builtins[Id] | undefined;

/** Jest hands tests a copy of `process`, which hears no events. */
export const realProcess = (): NodeJS.Process | undefined =>
  builtin('node:vm')?.runInThisContext('globalThis.process') as NodeJS.Process | undefined;
