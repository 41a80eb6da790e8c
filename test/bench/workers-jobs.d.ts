export function burn(rounds: number): number;
export function sumRoots(stride: { start: number; end: number }): number;
