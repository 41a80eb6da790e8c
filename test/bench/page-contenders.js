// The page of page.ts. Each contender renders the same rows, in the way that its own documentation suggests for long work.
import { animationFrameScheduler, from, observeOn } from 'rxjs';
import { frameQueue, mainQueue } from 'rx-dispatch';
import { receiveOn } from 'rx-dispatch/operators';
import { unstable_NormalPriority, unstable_scheduleCallback, unstable_shouldYield } from 'scheduler';

const SLICE = 5;
const ROWS_IN_A_SECTION = 100;

const through = (operator) => (rows, render) =>
  new Promise((complete) => from(rows).pipe(operator).subscribe({ next: render, complete }));

/** Renders for 5 ms at a time, with `pause` in between. */
const inSlices = (pause) => async (rows, render) => {
  for (let index = 0; index < rows.length;) {
    await pause();
    const end = performance.now() + SLICE;
    do render(rows[index++]);
    while (index < rows.length && performance.now() < end);
  }
};

const contenders = {
  '`receiveOn(mainQueue)`': through(receiveOn(mainQueue)),
  '`receiveOn(frameQueue)`': through(receiveOn(frameQueue)),
  '`observeOn(mainQueue)`': through(observeOn(mainQueue)),
  "React's `scheduler`": (rows, render) =>
    new Promise((resolve) => {
      let index = 0;
      unstable_scheduleCallback(unstable_NormalPriority, function work() {
        while (index < rows.length && !unstable_shouldYield()) render(rows[index++]);
        return index < rows.length ? work : resolve();
      });
    }),
  '`scheduler.postTask`': inSlices(() => scheduler.postTask(() => {})),
  '`scheduler.yield`': inSlices(() => scheduler.yield()),
  '`observeOn(animationFrameScheduler)`': through(observeOn(animationFrameScheduler)),
};

const euros = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR' });
const days = new Intl.DateTimeFormat('en', { dateStyle: 'long' });

/** Stands for the work of a framework, which takes far longer over a row than the DOM does. */
function trendOf(id) {
  let sum = 0;
  for (let point = 0; point < 8000; point++) sum += Math.sin(id + point);
  return sum;
}

let section;

function render({ id, price, date }) {
  if (id % ROWS_IN_A_SECTION === 0) {
    section = document.body.appendChild(document.createElement('section'));
    // As in any long list that is made well. Otherwise the layout of each frame grows with the list.
    section.style.cssText = 'content-visibility: auto; contain-intrinsic-size: auto 2000px';
  }
  const cells = [`Order ${id}`, euros.format(price), days.format(date), `trend ${trendOf(id).toFixed(2)}`];
  const row = section.appendChild(document.createElement('div'));
  for (const text of cells) row.appendChild(document.createElement('span')).textContent = `${text} `;
}

async function measure(name, count) {
  const rows = Array.from({ length: count }, (_, id) => ({ id, price: id * 1.37, date: id * 36e5 }));
  const keyDelays = [];
  let frames = 0;
  let isOver = false;
  document.querySelector('input').onkeydown = ({ timeStamp }) => {
    if (timeStamp < start || timeStamp > end) return;
    requestAnimationFrame(() => keyDelays.push(performance.now() - timeStamp));
  };
  function countFrames() {
    frames++;
    if (!isOver) requestAnimationFrame(countFrames);
  }

  // The first text of a page loads its fonts, which is no contender's fault.
  document.body.append(`Orders in ${euros.format(0)} since ${days.format(0)}`);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const start = performance.now();
  let end = Infinity;
  requestAnimationFrame(countFrames);
  await contenders[name](rows, render);
  end = performance.now();
  isOver = true;
  const framesPerSecond = (frames * 1000) / (end - start);
  // A key that was pressed during the last task is handled only now.
  await new Promise((resolve) => setTimeout(resolve, 300));
  return {
    framesPerSecond,
    keyDelays,
    total: end - start,
    rows: document.querySelectorAll('section div').length,
  };
}

window.bench = { names: Object.keys(contenders), measure };
