import { serve } from './serve.js';

/** An API whose token is good until `expire()`. `/refresh` gives a new one, unless `state.refusesRefresh`. */
export async function startTokenServer() {
  const state = { refreshes: 0, unauthorized: 0, refusesRefresh: false };
  let token: string | undefined;
  const server = await serve(({ url, headers }, response) => {
    if (url === '/refresh') {
      state.refreshes++;
      if (state.refusesRefresh) return response.writeHead(401).end();
      return response.end((token = `token-${state.refreshes}`));
    }
    if (token && headers.authorization === `Bearer ${token}`) return response.end(url);
    state.unauthorized++;
    response.writeHead(401).end();
  });
  return { ...server, state, expire: () => (token = undefined) };
}
