import { codeOf, scenarios } from './scenarios.js';
import { Simulation } from './simulation.js';

const element = <E extends HTMLElement>(id: string) => document.getElementById(id) as E;
const picker = element<HTMLSelectElement>('scenario');
const concurrency = element<HTMLInputElement>('concurrency');
const rate = element<HTMLSelectElement>('rate');
const scenario = () => scenarios[picker.selectedIndex]!;
const settings = () => ({ ...scenario(), concurrency: concurrency.valueAsNumber, rate: Number(rate.value) });

let simulation: Simulation;
/** Apart from `api.isSuspended`, which is also true during a hold that `resume()` cannot lift. */
let isSuspended = false;
let drawn = '';

function pick(): void {
  element('story').textContent = scenario().story;
  concurrency.valueAsNumber = scenario().concurrency;
  rate.value = String(scenario().rate);
  restart();
}

function restart(): void {
  simulation?.stop();
  simulation = new Simulation(settings());
  isSuspended = false;
  scenario().start(simulation);
  draw();
}

/** Text that has not changed stays, so that it can be selected. */
function show(id: string, text: string): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function draw(): void {
  show('concurrency-value', concurrency.value);
  show('suspend', isSuspended ? 'Resume' : 'Suspend');
  show('code', codeOf(settings(), scenario().body));
  show('description', simulation.api.describe());
  show('task-events', simulation.events.ofTasks.join('\n'));
  show('events', simulation.events.ofQueue.join('\n') || 'None yet. Suspend the queue, or expire the token.');
  const svg = simulation.trace.toSvg();
  // `toSvg` escapes every label. A picture that has not changed stays, so that its tooltips can show.
  if (svg !== drawn) element('timeline').innerHTML = drawn = svg;
}

function on(id: string, type: string, action: () => void): void {
  element(id).addEventListener(type, () => {
    action();
    draw();
  });
}

on('scenario', 'change', pick);
on('rate', 'change', restart);
on('restart', 'click', restart);
on('concurrency', 'input', () => (simulation.api.concurrency = concurrency.valueAsNumber));
on('barrier', 'click', () => simulation.request('barrier', simulation.api.barrier));
on('expire', 'click', () => {
  simulation.server.expireToken();
  // It takes a request to find out.
  if (simulation.api.running + simulation.api.waiting === 0) simulation.request('added');
});
on('add', 'click', () => {
  for (let count = 0; count < 5; count++) simulation.request('added');
});
on('suspend', 'click', () => {
  isSuspended = !isSuspended;
  if (isSuspended) simulation.api.suspend();
  else simulation.api.resume();
});

picker.append(...scenarios.map(({ name }) => new Option(name)));
pick();
setInterval(draw, 50);
