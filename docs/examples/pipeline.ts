// Download, parse, store: work items on three queues, with typed inputs.
import { ConcurrentQueue, DispatchGroup, SerialQueue } from 'rx-dispatch';
import { getText } from './support/http.js';
import { serve } from './support/serve.js';

const network = new ConcurrentQueue({ label: 'network', concurrency: 4 });
const parser = new SerialQueue({ label: 'parser' });
const database = new SerialQueue({ label: 'database' });
const everything = new DispatchGroup();
const totals = new Map<string, number>();

function importReport(name: string) {
  // A failure cancels the rest of this group, and nothing else on the queues.
  const group = new DispatchGroup({ parent: everything, failFast: true });
  const download = (part: string) =>
    network.dispatch(({ signal }) => getText(`${server.url}/${name}/${part}`, { signal }), { group });

  const sales = download('sales');
  const refunds = download('refunds');
  const parse = parser.dispatch(({ inputs: [plus, minus] }) => sum(plus) - sum(minus), {
    label: 'parse',
    after: [sales, refunds],
  });
  const store = database.dispatch(({ inputs: [total] }) => totals.set(name, total), {
    label: 'store',
    after: [parse],
    group: everything,
  });
  return { sales, refunds, parse, store };
}

const sum = (csv: string) => csv.split(',').reduce((total, cell) => total + Number(cell), 0);

// The demonstration. April's sales are missing, and its refunds never come.
const server = await serve(({ url }, response) => {
  if (url === '/april/sales') response.writeHead(404).end();
  else if (url !== '/april/refunds') response.end(url?.endsWith('sales') ? '10,20,30' : '5');
});

const reports = ['march', 'april', 'may'].map((name) => ({ name, items: importReport(name) }));
const { errors } = await everything.wait();
for (const { name, items } of reports) {
  const states = Object.entries(items).map(([step, item]) => `${step} ${item.state}`);
  console.log(`${name}: ${states.join(', ')}; stored ${totals.get(name) ?? 'nothing'}`);
}
for (const error of errors) console.log(String(error));
await server.close();
