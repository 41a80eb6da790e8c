export function checkContract(AsyncLocalStorage: unknown): Promise<number>;
