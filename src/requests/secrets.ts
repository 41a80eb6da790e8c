/** What a request has that must not follow a redirect to another origin. */
export interface Secrets {
  /** The names of such headers, in lower case. */
  readonly headers: readonly string[];
  readonly isInBody: boolean;
}

const NO_SECRETS: Secrets = { headers: [], isInBody: false };

const looksSecret = (name: string): boolean =>
  name !== 'idempotency-key' && /auth|key|token|secret|signature|password/.test(name);

/**
 * The headers that `authorize` has changed. If an SDK had set the same key already, setting it again leaves no trace,
 * so a header whose name says that it is a credential counts too.
 */
export function secretsOfAuthorized(names: Iterable<string>, isChanged: (name: string) => boolean): Secrets {
  const lowerCase = Array.from(names, (name) => name.toLowerCase());
  return { headers: lowerCase.filter((name) => isChanged(name) || looksSecret(name)), isInBody: false };
}

/** A request of `refresh` gets no `authorize`. It carries its own key, and often a password. */
export function secretsWithoutAuthorize(
  { isForRefresh }: { isForRefresh: boolean },
  headers: { keys(): Iterable<string> } | undefined,
): Secrets {
  if (!isForRefresh) return NO_SECRETS;
  return { ...secretsOfAuthorized(headers?.keys() ?? [], () => false), isInBody: true };
}
