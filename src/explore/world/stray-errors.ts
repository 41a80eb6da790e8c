import { config, noop } from 'rxjs';
import { realProcess } from './node.js';
import type { Patches } from './patches.js';

export type OnStray = (title: string, error: unknown) => void;

/** Takes the errors that nobody handles. The runner would report each, for every run, with no word of the timing. */
export function catchStrayErrors(patches: Patches, onStray: OnStray): void {
  patches.set(config, 'onUnhandledError', (error: unknown) => onStray('An RxJS error is unhandled', error));
  const process: NodeJS.EventEmitter | undefined = realProcess();
  const listenAlone = (event: string, listener: (error: unknown) => void): void => {
    const others = process?.rawListeners(event) ?? [];
    process?.removeAllListeners(event).on(event, listener);
    patches.add(() => {
      process?.off(event, listener);
      for (const other of others) process?.on(event, other as () => void);
    });
  };
  listenAlone('unhandledRejection', (error) => onStray('A rejection is unhandled', error));
  listenAlone('uncaughtException', (error) => onStray('An exception is uncaught', error));
  // With no listener, Node prints a warning when a rejection is handled late.
  listenAlone('rejectionHandled', noop);
}
