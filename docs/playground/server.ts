import { defer, finalize, tap, timer, type Observable } from 'rxjs';

const aboutHalfASecond = () => timer(400 + Math.random() * 500);

function fail(status: number): never {
  throw new Error(String(status));
}

/** A server made of timers. */
export class Server {
  /** How many calls it takes at once. It refuses the others, and tells nobody this number. */
  capacity = Infinity;
  #calls = 0;
  #hasToken = true;

  /** Fails if the token has expired by the time of the answer. */
  readonly answer = (): Observable<unknown> =>
    aboutHalfASecond().pipe(tap(() => this.#hasToken || fail(401)));

  /** Needs no token, and is refused if the server is at its `capacity`. */
  readonly call = (): Observable<unknown> =>
    defer(() => {
      if (this.#calls >= this.capacity) return timer(150).pipe(tap(() => fail(503)));
      this.#calls++;
      return aboutHalfASecond().pipe(finalize(() => this.#calls--));
    });

  readonly expireToken = (): void => {
    this.#hasToken = false;
  };

  readonly refreshToken = (): Observable<unknown> => timer(800).pipe(tap(() => (this.#hasToken = true)));
}
