// What the snippets in the docs assume of the reader's program.
import type { Observable } from 'rxjs';
import type { ConcurrentQueue, DispatchGroup, Semaphore, SerialQueue } from 'rx-dispatch';
import type { WorkerQueue } from 'rx-dispatch/workers';

declare global {
  interface User {
    id: string;
    name: string;
  }
  class Throttled extends Error {
    waitMs: number;
  }
  const all: ConcurrentQueue, api: ConcurrentQueue, downloads: ConcurrentQueue, network: ConcurrentQueue;
  const loads: ConcurrentQueue;
  const checkout: SerialQueue, database: SerialQueue, queue: SerialQueue, writes: SerialQueue;
  const cpu: WorkerQueue<typeof import('./jobs.js')>;
  const uploads: DispatchGroup, megabytes: Semaphore;
  const id: string,
    token: string,
    url: string,
    urls: string[],
    bytes: Uint8Array,
    response: Response,
    image: { megabytes: number };
  const edits$: Observable<string>, ids$: Observable<string>, orders$: Observable<string>;
  const rows$: Observable<string>;
  const clicks$: Observable<unknown>, drafts$: Observable<{ id: string; text: string }>;
  const pageNumbers$: Observable<number>,
    urls$: Observable<URL>,
    images$: Observable<Uint8Array<ArrayBuffer>>;
  const isOffline$: Observable<boolean>;
  const request$: Observable<unknown>, resize$: Observable<unknown>, save$: Observable<unknown>;
  const showSummary$: Observable<unknown>, upload$: Observable<unknown>;

  type Step = (input: string) => Promise<string>;
  const charge: Step, insert: Step, parse: Step, reserve: Step, save: Step, ship: Step;
  function addToIndex(url: string): void;
  function ask(prompt: string, signal: AbortSignal): Promise<{ usage: { total: number } }>;
  function buildIndex(): void;
  function compact(): void;
  function download(url: string | URL, signal?: AbortSignal): Promise<string>;
  function embed(texts: string[]): Promise<number[][]>;
  function fetchPage(page: number): Promise<string>;
  function fetchUser(id: string, signal?: AbortSignal): Promise<User>;
  function fetchUsers(ids: string[], signal?: AbortSignal): Promise<User[]>;
  function isBadInput(error: unknown): boolean;
  function isUnauthorized(error: unknown): boolean;
  function load(): Promise<string>;
  function loadRecord(id: number, signal: AbortSignal): Promise<string>;
  function logIn(secret: string): Promise<void>;
  function readLines(path: string): AsyncIterable<string>;
  function readSecret(): Promise<string>;
  function refreshToken(): Promise<void>;
  function render(text: string): void;
  function resize(picture: typeof image): Promise<void>;
}
