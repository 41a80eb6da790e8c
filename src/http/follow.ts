import { noop } from 'rxjs';
import { Redirects, type Hop } from '../requests/redirects.js';
import type { Secrets } from '../requests/secrets.js';
import { cloneOf } from './clones.js';
import { outgoingOf } from './outgoing.js';
import { afterRedirect } from './response.js';
import type { Parcel, Transport } from './transport.js';
import { cancelBody } from './upload.js';

/**
 * Sends `parcel`, and follows its redirects as `fetch` would, but takes none of its `secrets` to another
 * origin. Each hop is one call of the `fetch` that is wrapped.
 */
export async function sendAndFollow(
  transport: Transport,
  parcel: Parcel,
  secrets: Secrets,
): Promise<Response> {
  const { outgoing, signal, request, isReplaced } = parcel;
  const { url, method } = request ?? outgoing;
  const { isRepeatable, mode } = outgoing;
  const redirects = new Redirects({ url, method, isRepeatable, mode }, secrets);
  // `fetch` uses up the body, and only `authorize` knows how that body was made.
  const spare = isReplaced && isRepeatable && request?.body ? cloneOf(request) : undefined;
  let body: Promise<Sendable> | undefined;

  async function sendHop(hop: Hop): Promise<Response> {
    const { init, headers } = restOf(parcel);
    const again = hop.keepsBody ? await (body ??= bodyOf(parcel, spare)) : undefined;
    if (again?.type) headers.set('content-type', again.type);
    for (const name of hop.withoutHeaders) headers.delete(name);
    const { method, referrerPolicy } = hop;
    const members = {
      ...init,
      ...(referrerPolicy && { referrerPolicy }),
      method,
      headers,
      body: again?.body ?? null,
    };
    return transport({ outgoing: outgoingOf(hop.url, members, undefined), signal, isManual: true });
  }

  try {
    let response = await transport({ ...parcel, isManual: true });
    for (;;) {
      const hop = nextHop(redirects, response);
      if (!hop) return redirects.latest ? afterRedirect(response, redirects.latest.url) : response;
      response = await sendHop(hop);
    }
  } finally {
    if (spare) cancelBody(spare);
  }
}

/** Unless `response` is for the caller, this gives its connection back. */
function nextHop(redirects: Redirects, response: Response): Hop | undefined {
  let isForCaller = false;
  try {
    const hop = redirects.after(response);
    isForCaller = !hop;
    return hop;
  } finally {
    if (!isForCaller) response.body?.cancel?.().catch(noop);
  }
}

/** The first request's headers, and all else that a hop has in common with it. */
function restOf({ outgoing, signal, request, isReplaced }: Parcel): { init: RequestInit; headers: Headers } {
  const parts = isReplaced ? undefined : outgoing.toParts(signal, request);
  if (parts) return { init: parts[1], headers: new Headers(parts[1].headers) };
  const first = request ?? outgoing.toRequest(signal);
  if (!request) cancelBody(first);
  const { cache, credentials, integrity, keepalive } = first;
  const init = { cache, credentials, integrity, keepalive, ...outgoing.initFor(first, signal) };
  return { init, headers: new Headers(first.headers) };
}

interface Sendable {
  readonly body: BodyInit | null | undefined;
  /** Each encoding of a form has its own boundary, which is a part of its type. */
  readonly type?: string | null;
}

/** The first request's body, once more. It stays as the caller gave it where it can, so a file is not read into memory. */
async function bodyOf(parcel: Parcel, spare: Request | undefined): Promise<Sendable> {
  const { outgoing, signal, request, isReplaced } = parcel;
  const parts = isReplaced ? undefined : outgoing.toParts(signal, request);
  if (parts) return { body: parts[1].body };
  const source = isReplaced ? spare : outgoing.toRequest(signal);
  if (!source?.body) return { body: null };
  const type = source.headers.get('content-type');
  const isForm = !!type?.startsWith('multipart/form-data');
  return { body: await source.arrayBuffer(), type: isForm ? type : undefined };
}
