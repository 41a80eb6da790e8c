// What we leave to the runtime's own `fetch`, against two servers on loopback.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SerialQueue } from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';

async function start(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

export async function checkRedirects() {
  let calls = 0;
  const other = await start(({ headers }, response) => response.end(JSON.stringify(headers)));
  const home = await start(({ url }, response) => {
    calls++;
    response.writeHead(302, { Location: url === '/loop' ? url : other.url }).end();
  });
  const count = async (send, ...call) => {
    calls = 0;
    await assert.rejects(send(...call));
    return calls;
  };

  for (const name of ['Authorization', 'X-Key']) {
    const authorize = ({ headers }) => headers.set(name, 'secret');
    const send = queuedFetch(new SerialQueue(), { origins: [home.url], authorize });
    assert.doesNotMatch(await (await send(home.url)).text(), /secret/);
  }
  const send = queuedFetch(new SerialQueue(), { maxDelay: 1 });
  for (const call of [[`${home.url}/loop`], [home.url, { redirect: 'error' }]])
    assert.equal(await count(send, ...call), await count(fetch, ...call));
  for (const { server } of [home, other]) server.close().closeAllConnections();
}
