// Users' code can call back into a queue from any callback, so it must not run while a change is half done.
// Hooks therefore only take note, and leave the rest to `afterChange`.

const effects: (() => void)[] = [];
let depth = 0;

/** Runs `effect` when the change under way is complete, after those asked for before. It must not throw. */
export function afterChange(effect: () => void): void {
  effects.push(effect);
}

/** Call wherever a change is complete. Inside a larger one it does nothing. */
export function finishChange(): void {
  if (effects.length > 0 && depth === 0) asOneChange(runEffects);
}

/** No effect runs while `change` does. Follow it with `finishChange`. */
export function asOneChange(change: () => void): void {
  depth++;
  try {
    change();
  } finally {
    depth--;
  }
}

function runEffects(): void {
  // Effects may cause more, and everyone sees all of them in one order.
  while (effects.length > 0) for (const effect of effects.splice(0)) effect();
}
