// The worker module that the snippets in the API reference assume.
export function sha256(bytes: Uint8Array): string;
export function resize(image: Uint8Array<ArrayBuffer>): Uint8Array;
