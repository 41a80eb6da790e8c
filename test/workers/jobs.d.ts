import type { Stride } from 'rx-dispatch/workers';

export function double(value: number): number;
export function count(): number;
export const notAFunction: number;
export function sum(bytes: Uint8Array): number;
export function echo(value: unknown): unknown;
export function uncloneable(): () => void;
export function stride(range: Stride): Stride;
export function wait(input: { ms: number; value: string }): Promise<string>;
export function fail(message: string): never;
export function raise(value: unknown): never;
export function failAtZero(range: Stride): never;
export function spin(counter?: Int32Array): never;
export function meet(input: { counter: Int32Array; parties: number }): boolean;
export function exit(input: { counter: Int32Array; times: number }): string;
export function hoard(): never;
