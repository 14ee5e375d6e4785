// Following a value through phis, back to its definitions and on to its uses.

/** @import { Model, Site, Thing, Value } from "#model.js" */

/**
 * @typedef {object} Flow
 * @property {Set<Value>} defs What insns or the caller define, or nothing does.
 * @property {Set<Value>} phis
 * @property {Set<Value>} carriers The values whose uses count.
 * @property {Set<Site>} uses
 * @typedef {"def" | "phi" | "use"} Role
 */

/** @param {Site | undefined} site */
export function isPhi(site) {
  return site?.kind === "phi" || site?.kind === "carried";
}

/** @param {Value} start @param {(value: Value) => Value[]} step */
function closure(start, step) {
  const found = new Set([start]);
  for (const value of found) for (const next of step(value)) found.add(next);
  return found;
}

/**
 * The flow of a value, or of all the values of a register.
 * @param {Model} model
 * @param {Thing} thing
 */
export function flowOf(model, { kind, id }) {
  /** @type {Set<Value>} */
  let carriers = new Set();
  /** @type {Value[]} */
  let before = [];
  if (kind === "value") {
    const phisThatRead = (/** @type {Value} */ value) => model.readers.of(value).filter(isPhi);
    carriers = closure(id, (value) => phisThatRead(value).flatMap((phi) => phi.defs));
    const inputs = (/** @type {Site | undefined} */ site) => (site && isPhi(site) ? site.uses : []);
    before = [...closure(id, (value) => inputs(model.definitions.get(value)))];
  } else if (kind === "register") {
    carriers = new Set(model.data.values.flatMap((holder, value) => (holder === id ? value : [])));
  }
  const all = [...new Set([...before, ...carriers])].sort((a, b) => a - b);
  const isPhiValue = (/** @type {Value} */ value) => isPhi(model.definitions.get(value));
  const readers = [...carriers].flatMap((value) => model.readers.of(value));
  /** @type {Flow} */
  const flow = {
    defs: new Set(all.filter((value) => !isPhiValue(value))),
    phis: new Set(all.filter(isPhiValue)),
    carriers,
    uses: new Set(readers.filter((site) => !isPhi(site))),
  };
  return flow;
}

/** @param {Flow} flow @param {Site} site @returns {Role | undefined} */
export function roleOfSite(flow, site) {
  if (site.defs.some((value) => flow.defs.has(value))) return "def";
  if (flow.uses.has(site)) return "use";
  return site.defs.some((value) => flow.phis.has(value)) ? "phi" : undefined;
}

/** @param {Flow} flow @param {Site} site @param {Value} value @returns {Role | undefined} */
export function roleOfMention(flow, site, value) {
  if (isPhi(site)) {
    if (!flow.phis.has(site.defs[0])) return undefined;
    if (flow.phis.has(value)) return "phi";
    return flow.defs.has(value) ? "def" : undefined;
  }
  if (site.defs.includes(value)) return flow.defs.has(value) ? "def" : undefined;
  return flow.carriers.has(value) ? "use" : undefined;
}
