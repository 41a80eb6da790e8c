import { columnsOf, xml } from './labels.js';
import { duration, LOOKS, pictureOf, ticksOf, type Graph, type Picture } from './picture.js';
import { lookOf, type Bar, type Lane, type Look, type Timeline } from './timeline.js';

// Middle tones on no background, so that one picture suits light and dark pages. There is no style sheet and no
// id, so that it can be inlined in any page, and more than once.
const INK = '#737d89';
const COLOURS: Record<Look, string> = {
  running: '#3478d4',
  retry: '#12908e',
  barrier: '#8957e5',
  cancelled: '#79828d',
  failed: '#d9453d',
  paced: '#5f8296',
  throttled: '#8f8a1c',
  held: '#c2700e',
  'breaker open': '#a3522d',
  'Redis lost': '#c2255c',
  recovering: '#2a9147',
  suspended: '#b8508f',
};

const WIDTH = 960;
const LEFT = 104;
const PLOT = 832;
const LINE = 20;
const LANE = 22;
const GRAPH = 40;
/** The width of a character of the 12 px fixed-width font. */
const CHAR = 7.3;

export function toSvg(timeline: Timeline): string {
  const picture = pictureOf(timeline, PLOT);
  const { headings, lanes, graphs, looks, columnOf } = picture;
  const top = headings.length * LINE + 16;
  const graphsTop = top + lanes.length * LANE;
  const bottom = graphsTop + graphs.length * GRAPH + 4;
  const legend = legendOf(looks);
  const height = bottom + (2 + (legend.at(-1)?.line ?? 0)) * LINE + 14;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" ` +
      `role="img" aria-label="${xml(headings.join(' '))}" fill="${INK}" font-size="12" ` +
      'font-family="ui-monospace, Menlo, Consolas, monospace">',
    ...headings.map((line, index) =>
      text(8, (index + 1) * LINE, fit(line, WIDTH - 16), index === 0 ? ' font-weight="bold"' : ''),
    ),
    ...ticksOf(timeline, 10).flatMap((time) => [
      rect(LEFT + columnOf(time), top - 4, 1, bottom - top + 4, ' opacity=".25"'),
      text(LEFT + columnOf(time), bottom + 14, duration(time), ' text-anchor="middle"'),
    ]),
    ...lanes.flatMap((lane, index) => drawLane(lane, picture, top + index * LANE)),
    ...graphs.flatMap((graph, index) => drawGraph(graph, graphsTop + index * GRAPH)),
    ...legend.map(({ look, x, line }) => drawLegendEntry(look, x, bottom + (2 + line) * LINE)),
    '</svg>\n',
  ].join('\n');
}

function drawLane({ name, bars }: Lane, { columnOf }: Picture, y: number): string[] {
  const parts = [rowName(name, y + 13), rect(LEFT, y, PLOT, LANE - 4, ' opacity=".08"')];
  const slivers = new Set<string>();
  const rank = (bar: Bar): number => LOOKS.indexOf(lookOf(bar));
  for (const bar of [...bars].sort((a, b) => rank(a) - rank(b))) {
    const look = lookOf(bar);
    const x = LEFT + columnOf(bar.start);
    const width = LEFT + columnOf(bar.end) - x;
    if (width < 1) {
      // One to a pixel, so that the file's size is bounded by the picture's and not by the number of tasks.
      const pixel = `${look} ${Math.floor(x)}`;
      if (slivers.has(pixel)) continue;
      slivers.add(pixel);
    }
    const drawn = width > 3 ? width - 1 : Math.max(width, look === 'running' ? 1 : 2);
    const label = width > 2 * CHAR ? fit(bar.task?.label ?? '', drawn - 6) : '';
    parts.push(
      `<g><title>${xml(tooltipOf(bar))}</title>` +
        rect(x, y, drawn, LANE - 4, ` rx="${width > 6 ? 2 : 0}" fill="${COLOURS[look]}"`) +
        (label && text(x + 3, y + 13, label, ' fill="#fff"')) +
        '</g>',
    );
  }
  return parts;
}

function tooltipOf({ kind, task, queue, start, end, outcome, quota, limit, status, share }: Bar): string {
  const when = `${duration(end - start)} from ${duration(start)}`;
  const detail = quota ? ` by ${quota}` : limit ? ` to ${Number(limit.toPrecision(2))} at a time` : '';
  if (!task) return `"${queue.label}" ${kind}${detail}: ${when}`;
  const what = `${task.label ?? 'a task'}${task.barrier ? ' (barrier)' : ''} on "${queue.label}"`;
  const amounts = Object.entries(task.cost ?? {}).map(([unit, amount]) => `${amount} ${unit}`);
  return (
    what +
    (share === undefined ? '' : ` (share ${share})`) +
    `, attempt ${task.attempt}: ${when}, ${outcome ?? 'running'}` +
    (status ? `, HTTP ${status}` : '') +
    (amounts.length > 0 ? `, cost ${amounts.join(' and ')}` : '')
  );
}

function drawGraph({ name, heights, peak }: Graph, y: number): string[] {
  const base = y + GRAPH - 2;
  const steps = heights.map((height, column) =>
    height === heights[column - 1] ? '' : `H${LEFT + column}V${round(base - (height / peak) * (GRAPH - 8))}`,
  );
  const colour = name === 'retrying' ? COLOURS.retry : INK;
  return [
    rowName(name, y + 18),
    text(LEFT - 8, y + 31, `peak ${peak}`, ' text-anchor="end" font-size="10"'),
    `<path d="M${LEFT} ${base}${steps.join('')}H${LEFT + PLOT}V${base}Z" fill="${colour}" opacity=".5"/>`,
  ];
}

/** Where each look's entry of the legend begins, and in which line. */
function legendOf(looks: Look[]): { look: Look; x: number; line: number }[] {
  let next = LEFT;
  let line = 0;
  return looks.map((look) => {
    const width = look.length * CHAR + 34;
    if (next + width > WIDTH) {
      next = LEFT;
      line++;
    }
    next += width;
    return { look, x: next - width, line };
  });
}

const drawLegendEntry = (look: Look, x: number, y: number): string =>
  rect(x, y - 9, 10, 10, ` rx="2" fill="${COLOURS[look]}"`) + text(x + 15, y, look);

const round = (value: number): number => Number(value.toFixed(1));
const fit = (label: string, width: number): string => columnsOf(label, Math.floor(width / CHAR)).join('');
const rowName = (name: string, y: number): string =>
  text(LEFT - 8, y, fit(name, LEFT - 10), ' text-anchor="end"');
const text = (x: number, y: number, content: string, attributes = ''): string =>
  `<text x="${round(x)}" y="${y}"${attributes}>${xml(content)}</text>`;
const rect = (x: number, y: number, width: number, height: number, attributes: string): string =>
  `<rect x="${round(x)}" y="${y}" width="${round(width)}" height="${height}"${attributes}/>`;
