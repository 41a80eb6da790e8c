// What `npm start` runs: three jobs against local servers, or the download of a list of URLs.
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Trace } from 'rx-dispatch/trace';
import { compareChatClients } from './chat/batch.js';
import { INTERRUPTED } from './import/ctrl-c.js';
import { runImport } from './import/run.js';
import { compareClients } from './mirror/compare.js';
import { reasonOf } from './support/terminal.js';
import { downloadList } from './url-list/download.js';

const USAGE = `Usage:
  npm start                    import documents, mirror files and make chat calls, all against local servers
  npm start -- import          only import the documents, into import.sqlite
  npm start -- urls.txt out/   download the URLs of urls.txt, one on each line, into out/`;

const HELP = `${USAGE}

The list is in UTF-8, and may be a spreadsheet's CSV with titles and other columns. If the URLs come first in their
rows, keep the titles, since a comma can be part of a URL. Blank lines, # comments and repeats are skipped. Any other
line that is no http or https URL is named, and the rest go on.

Six files are downloaded at a time, four from one host, and 30 s of silence fails a URL. A file's name is the last
part of its URL's path, and a second a.txt becomes a-2.txt. Only a whole download replaces a file of that name.

The exit code is 0 if all were saved, 1 if a line or a URL failed, and 2 for wrong arguments.`;

/** npm runs a script in the package's folder, and paths are meant from where the command was typed. */
const typedIn = (process.env.npm_lifecycle_event === 'start' && process.env.INIT_CWD) || '.';

async function showTimeline(trace: Trace): Promise<void> {
  const width = Math.max(60, Math.min(process.stdout.columns || 100, 160));
  console.log(`\n${trace.toText({ width })}\n`);
  await writeFile('timeline.svg', trace.toSvg());
  console.log(`Saved ${resolve('timeline.svg')}`);
}

/** Resolves to the exit code: 1 if any file is wrong or missing, 2 for wrong arguments, and 130 after Ctrl-C. */
async function main(args: string[]): Promise<number> {
  const [list, out] = args;
  if (args.length === 1 && list === 'import') return (await runImport('import.sqlite')) ? INTERRUPTED : 0;
  if (args.length === 0) {
    if (await runImport('import.sqlite')) return INTERRUPTED;
    console.log();
    // These two mostly wait, so they run side by side.
    const mirrored = compareClients();
    const [trace] = await Promise.all([mirrored, compareChatClients(mirrored)]);
    console.log('\nThe mirror, slot by slot:');
    await showTimeline(trace);
    return 0;
  }
  if (args.includes('--help') || args.includes('-h')) {
    console.log(HELP);
    return 0;
  }
  if (!list || !out || args.length > 2 || args.some((arg) => arg.startsWith('-'))) {
    console.error(
      `Expected no arguments, "import", or a list and a folder, but got ${JSON.stringify(args)}.\n${USAGE}`,
    );
    return 2;
  }
  const { trace, faults } = await downloadList(resolve(typedIn, list), resolve(typedIn, out));
  await showTimeline(trace);
  return faults > 0 ? 1 : 0;
}

process.exitCode = await main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(reasonOf(error));
  return 1;
});
