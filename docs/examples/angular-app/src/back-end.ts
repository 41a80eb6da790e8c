// A stand-in for a real back end. Its password is "secret", and GET /log tells what it has answered since the last look.
import express from 'express';

export function backEnd() {
  const log: string[] = [];
  let version = 1;
  let stockQueries = 0;

  const api = express
    .Router()
    .get('/products', (_, response) => response.json(['Anvil', 'Bellows']))
    .post('/sign-in', ({ body }, response) =>
      body === 'secret' ? response.json(`token-${version}`) : response.sendStatus(401),
    )
    .post('/refresh', (_, response) => response.json(`token-${version}`))
    .use(({ headers }, response, next) =>
      headers.authorization === `Bearer token-${version}` ? next() : response.sendStatus(401),
    )
    .put('/files/:name', (request, response) => {
      // About 10 MB a second, so that there is progress to see.
      request.on('data', (chunk) => {
        request.pause();
        setTimeout(() => request.resume(), chunk.length / 10_000);
      });
      request.on('end', () => response.sendStatus(204));
    })
    .put('/notes/:id', (_, response) => setTimeout(() => response.sendStatus(204), 300))
    .post('/orders', (_, response) => setTimeout(() => response.sendStatus(204), 300));

  return express
    .Router()
    .get('/log', (_, response) => response.json(log.splice(0)))
    .post('/expire-tokens', (_, response) => response.json(++version))
    .use(['/api', '/warehouse'], express.text(), (request, response, next) => {
      const line = [request.method, request.originalUrl, request.body].filter(Boolean).join(' ');
      response.on('finish', () => log.push(`${line} ${response.statusCode}`));
      next();
    })
    .use('/api', api)
    .get('/warehouse/stock', (_, response) => {
      if (stockQueries === 2) return response.sendStatus(503);
      stockQueries++;
      return setTimeout(() => {
        stockQueries--;
        response.json(42);
      }, 100);
    });
}
