import { figure } from './sample.js';
import type { Race } from './speed.js';

const [WIDTH, LEFT, LONGEST, BAR] = [720, 120, 500, 18];

/** One group of bars for each workload. */
export function chart(races: Race[]) {
  const shapes: string[] = [];
  let y = 8;
  for (const { title, unit, results } of races) {
    const scale = LONGEST / Math.max(...results.map(({ median }) => median));
    shapes.push(`<text x="12" y="${(y += 22)}" font-weight="bold">${title.replaceAll('`', '')}</text>`);
    y += 8;
    results.forEach(({ name, median: value }, index) => {
      const length = Math.max(2, Math.round(value * scale));
      shapes.push(
        `<text x="${LEFT - 8}" y="${y + 12}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y}" width="${length}" height="${BAR - 4}" rx="2" fill="${index ? '#c3c9d2' : '#2563eb'}"/>`,
        `<text x="${LEFT + length + 6}" y="${y + 12}">${figure(value)} ${unit}</text>`,
      );
      y += BAR;
    });
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 12}" font-family="sans-serif" font-size="12" fill="#111827">`,
    `<rect width="100%" height="100%" rx="6" fill="#fff"/>`,
    `<text x="${WIDTH - 12}" y="20" text-anchor="end" fill="#6b7280">Shorter is better</text>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
