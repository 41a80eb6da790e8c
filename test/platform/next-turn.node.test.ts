import { expect, it, vi } from 'vitest';
import { onLaterTurn } from '../../src/platform/next-turn.js';

it("takes a turn without the web's message event, for which Node 24 would stop to load fetch", async () => {
  const setOnMessage = vi.spyOn(MessagePort.prototype, 'onmessage', 'set');
  await new Promise<void>((resolve) => onLaterTurn(() => true, resolve));
  expect(setOnMessage).not.toHaveBeenCalled();
  setOnMessage.mockRestore();
});
