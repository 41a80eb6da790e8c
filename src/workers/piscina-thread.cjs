// Runs in piscina's threads, between piscina and the pool's own module. from-piscina.ts is the other half.
// piscina loads only files, so this one is copied into the package as it is, and must import nothing of ours.
'use strict';
const { pathToFileURL } = process.getBuiltinModule('node:url');
const { types } = process.getBuiltinModule('node:util');

/** @typedef {import('./thrown-value.js', { with: { 'resolution-mode': 'import' } }).Description} Description */
/** @typedef {(input: unknown) => unknown} Job */

const BUILT_IN = [AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/**
 * The functions found so far, by name. A thread belongs to one pool, and so to one module.
 * @type {Map<string, Job>}
 */
const jobs = new Map();

/** @param {{ filename: string, name: string, input: unknown }} task */
exports.call = async ({ filename, name, input }) => {
  try {
    const job = jobs.get(name) ?? (await findJob(filename, name));
    jobs.set(name, job);
    return await job(input);
  } catch (thrown) {
    // piscina takes null for "no error", and drops the fields of an Error. Any other value arrives whole.
    throw thrown === null || isError(thrown) ? { rxDispatchThrown: describe(thrown, new Map()) } : thrown;
  }
};

/**
 * Looks where piscina does, in the same order, to get the same instance of the module through the same loaders.
 * @param {string} filename
 * @param {string} name
 * @returns {Promise<Job>}
 */
async function findJob(filename, name) {
  let job;
  try {
    // The thread's main module is piscina's, so a package name resolves as it does for piscina.
    const exported = (require.main ?? module).require(filename);
    job = await (name === 'default' && !exported.__esModule ? exported : exported[name]);
  } catch {
    // An ES module, or a broken one. `import` loads the first, and reports the second.
  }
  if (typeof job !== 'function') job = await (await import(pathToFileURL(filename).href))[name];
  // piscina's own words, which `fateOf` knows.
  if (typeof job !== 'function') throw new Error(`No handler function exported from ${filename}`);
  return job;
}

/**
 * A DOMException is only an instance, and an error from a `vm` context is only native.
 * @param {unknown} value
 * @returns {value is Error}
 */
const isError = (value) => value instanceof Error || types.isNativeError(value);

/**
 * @param {unknown} value
 * @param {Map<Error, Description>} seen Ends the walk when a cause points back at its error.
 * @returns {Description}
 */
function describe(value, seen) {
  if (!isError(value)) return { kind: 'value', value: structuredClone(value) };
  const known = seen.get(value);
  if (known) return known;
  const builtIn = BUILT_IN.find((type) => value instanceof type)?.name;
  /** @type {Description} */
  const description = { kind: 'error', builtIn, fields: [] };
  seen.set(value, description);

  // A class may keep these four on its prototype, as DOMException does.
  const usualKeys = ['name', 'message', 'stack', 'code'].filter((key) => key in value);
  for (const key of new Set([...usualKeys, ...Object.getOwnPropertyNames(value)])) {
    try {
      const field = Reflect.get(value, key);
      /** @type {Description} */
      const content =
        Array.isArray(field) && field.some(isError)
          ? { kind: 'list', items: Array.from(field, (item) => describe(item, seen)) }
          : describe(field, seen);
      const enumerable = Object.prototype.propertyIsEnumerable.call(value, key);
      description.fields.push({ key, content, enumerable });
    } catch {
      // A field that cannot be cloned, such as a socket, is left out. To send it would end the thread.
    }
  }
  return description;
}
