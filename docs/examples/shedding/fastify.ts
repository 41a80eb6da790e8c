import Fastify from 'fastify';
import { admit, Shed } from './admit.js';
import { buildReport, port, tenantOf } from './settings.js';

const app = Fastify();

app.get('/report', async (request, reply) => {
  const tenant = tenantOf(request);
  try {
    return await admit(tenant, reply.raw, () => buildReport(tenant));
  } catch (error) {
    if (!(error instanceof Shed)) throw error;
    return reply.code(503).header('Retry-After', '1').send({ message: error.message });
  }
});

console.log(`${await app.listen({ port, host: '127.0.0.1' })}/report`);
