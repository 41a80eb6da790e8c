export const cases: Record<string, unknown>;
export function mostHeld(name: string): Promise<number>;
