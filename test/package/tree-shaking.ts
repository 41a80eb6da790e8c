import assert from 'node:assert/strict';
import { buildSync } from 'esbuild';

/** What only quotas need, by names that no other file declares. The package is built into chunks, which hide the files. */
const QUOTA_CODE = {
  'src/engine/bucket.ts': ['Bucket'],
  'src/engine/remainder.ts': ['Remainder'],
  'src/sync/quota.ts': ['Quota', 'oneStart'],
  'src/features/throttling.ts': ['Watch', 'announceThrottling'],
};

const programWith = (options: string) => `
  import { of } from 'rxjs';
  import { ConcurrentQueue, Quota } from 'rx-dispatch';
  import { runOn } from 'rx-dispatch/operators';

  const queue = new ConcurrentQueue({ rateLimit: { limit: 5, per: 1000 }, ${options} });
  of(1).pipe(runOn(queue)).subscribe(console.log);
`;

function quotaCodeIn(project: string, contents: string): string[] {
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: project },
    external: ['rxjs'],
    bundle: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
  });
  // The bundler adds a number to a name that is taken.
  const declares = (name: string) =>
    new RegExp(`^(var|const|class|function) ${name}\\d*\\b`, 'm').test(outputFiles[0]!.text);
  return Object.values(QUOTA_CODE).flat().filter(declares);
}

/** Bundles two programs against the package that is installed in `project`. */
export function checkQuotasAreShakenOut(project: string): void {
  assert.deepEqual(quotaCodeIn(project, programWith('')), []);
  // Or a name that has changed would pass for code that is gone.
  assert.deepEqual(
    quotaCodeIn(project, programWith('quotas: [new Quota({ limit: 5, per: 1000 })]')),
    Object.values(QUOTA_CODE).flat(),
  );
}
