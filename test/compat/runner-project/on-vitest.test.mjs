import { expect, it, vi } from 'vitest';
import { marbleContract, timerContract } from './contract.cjs';
import { searchContract } from './search.cjs';

timerContract(it, 'Vitest', {
  install: vi.useFakeTimers,
  tick: vi.advanceTimersByTime,
  uninstall: vi.useRealTimers,
});
marbleContract(it, (part) => expect.objectContaining(part));
searchContract(it);
