// The selection, and the clicks, keys and addresses that change it.

/** @import { Row } from "#listing.js" */
/** @import { Thing } from "#model.js" */
import { placeOf } from "#code.js";
import { byId, counted, parseThing, thingAt } from "#dom.js";
import { flowOf, roleOfSite } from "#flow.js";
import { FunctionList } from "#functions.js";
import { blockTowards, Graph } from "#graph.js";
import { inspect } from "#inspector.js";
import { Listing, thingOfRow, valuesInRow } from "#listing.js";
import { blockName } from "#model.js";

/** @type {Thing} */
const OVERVIEW = { kind: "function", id: 0 };
const PAN_PIXELS = 120;

const graph = new Graph();
const listing = new Listing();
const functionList = new FunctionList((index) => {
  openFunction(index);
  select(OVERVIEW);
  remember();
  byId("listing").focus();
});
const findBox = /** @type {HTMLInputElement} */ (byId("find"));
const help = /** @type {HTMLDialogElement} */ (byId("help"));

let model = load(addressed().index);
let selection = OVERVIEW;
let flow = flowOf(model, selection);

/** The function and the thing that the address names, as in `#main/insn:12`. */
function addressed() {
  const [key, thing] = location.hash.slice(1).split("/");
  const index = functionList.keys.findIndex((it) => encodeURIComponent(it) === key);
  return { index: Math.max(0, index), thing: (index >= 0 && parseThing(thing)) || OVERVIEW };
}

/** Puts the selection in the address, so that it can be linked to and gone back to. */
function remember(isStep = false) {
  const thing = selection.kind === "function" ? "" : `/${selection.kind}:${selection.id}`;
  const hash = `#${encodeURIComponent(functionList.keys[functionList.current])}${thing}`;
  try {
    if (hash !== location.hash) history[isStep ? "replaceState" : "pushState"](null, "", hash);
  } catch {
    // Some browsers refuse when a key repeats quickly, and viewers that embed the page always do.
  }
}

/** @param {number} index */
function load(index) {
  const loaded = functionList.load(index);
  const { name, symbol, file, insns } = loaded.summary;
  const { target, blocks, loops } = loaded.data;
  const facts = [
    counted(insns, "insn"),
    counted(blocks.length - 2, "block"),
    counted(loops.length, "loop"),
    target,
  ];
  if (symbol !== name) facts.push(symbol);
  if (file) facts.push(file);
  document.title = `${name} · rtlssa`;
  byId("title").textContent = name;
  byId("subtitle").textContent = facts.join(" · ");
  graph.show(loaded);
  listing.show(loaded);
  return loaded;
}

/** @param {number} index */
function openFunction(index) {
  if (index !== functionList.current) model = load(index);
}

/** The row at which a thing is found. @param {Thing} thing */
function homeOf({ kind, id }) {
  if (kind === "insn") return listing.placeOf(model.insns.get(id));
  if (kind === "value") return listing.placeOf(model.definitions.get(id));
  if (kind === "function" || kind === "register") return undefined;
  return listing.placeOf(
    model.blocks.get(kind === "loop" ? (model.loops.get(id)?.header ?? 0) : id),
  );
}

function cursorRow() {
  return listing.rows[listing.cursor];
}

/** @param {Thing} thing @param {number | undefined} place The row to put the cursor on. */
function select(thing, place = homeOf(thing), movesGraph = true) {
  selection = model.has(thing) ? thing : OVERVIEW;
  flow = flowOf(model, selection);
  if (place !== undefined) {
    const { block } = listing.rows[place];
    const isWhole = listing.rows[place].kind === "block" && Math.abs(place - listing.cursor) > 3;
    listing.moveTo(place, isWhole ? 2 * model.sites.of(block.id).length : 1);
    const box = selection.kind === "loop" ? model.loops.get(selection.id)?.box : block.box;
    if (box && movesGraph) graph.view.reveal(box);
  }
  const hasPlace = selection.kind !== "function" && selection.kind !== "loop";
  listing.mark(model, selection, flow);
  graph.mark(model, selection, flow, hasPlace ? cursorRow().block : undefined);
  inspect(model, selection, flow);
}

/** @param {number | undefined} place */
function selectRow(place) {
  if (place !== undefined) select(thingOfRow(listing.rows[place]), place);
}

/** Moves the cursor, past source lines and edges. @param {number} distance */
function stepRows(distance) {
  const { rows, cursor } = listing;
  const isStop = (/** @type {Row} */ row) => row.kind === "block" || row.kind === "code";
  let place = Math.max(0, Math.min(cursor + distance, rows.findLastIndex(isStop)));
  while (!isStop(rows[place])) place += Math.sign(distance);
  selectRow(place);
}

/** Steps through the values in the cursor's row, and then back to the row. @param {number} step */
function stepValues(step) {
  const values = valuesInRow(cursorRow());
  const at = selection.kind === "value" ? values.indexOf(selection.id) : -1;
  const id = at < 0 && step < 0 ? values.at(-1) : values[at + step];
  select(id === undefined ? thingOfRow(cursorRow()) : { kind: "value", id }, listing.cursor);
  document.querySelector("#rows .picked")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** Moves to another part of the selected value's flow. @param {"def" | "use"} role */
function stepFlow(role, step = 1) {
  const plays = (/** @type {Row} */ { sites }) =>
    sites.some((site) => (role === "use" ? flow.uses.has(site) : roleOfSite(flow, site) === role));
  const place = listing.search(plays, step);
  if (place !== undefined) select(selection, place);
}

function selectLoop() {
  const around = model.loopsAround(cursorRow().block).map((loop) => Number(loop.name));
  const id = around[selection.kind === "loop" ? around.indexOf(selection.id) + 1 : 0];
  if (id !== undefined) select({ kind: "loop", id });
}

/** Goes to a block, a loop, an insn or a register, or else to the next row with this text.
 * @param {string} query @param {number} step */
function find(query, step) {
  const block = model.data.blocks.find((it) => blockName(it.id) === query);
  const register = model.data.values.find((it) => model.registerName(it) === query);
  const [, loop, uid] = (query.match(/^(?:loop ?(\d+)|(?:insn ?)?(\d+))$/) ?? []).map(Number);
  const holds = (/** @type {Row} */ { sites, line }) => {
    const text = line
      ? `${placeOf(model, line)} ${line[2] ?? ""}`
      : sites[0]?.text && model.plainText(sites[0]);
    return Boolean(text?.toLowerCase().includes(query.toLowerCase()));
  };
  if (block) select({ kind: "block", id: block.id });
  else if (model.loops.has(loop)) select({ kind: "loop", id: loop });
  else if (model.insns.has(uid)) select({ kind: "insn", id: uid });
  else if (register !== undefined) {
    const has = (/** @type {Row} */ row) =>
      valuesInRow(row).some((it) => model.data.values[it] === register);
    select({ kind: "register", id: register }, listing.search(has, step));
  } else {
    const place = listing.search(holds, step);
    if (place === undefined) return false;
    // A source line stands for the insn under it.
    selectRow(listing.rows[place].line && step > 0 ? place + 1 : place);
  }
  return true;
}

function toggleDebugInsns() {
  const { block, sites } = cursorRow();
  listing.hasDebug = !listing.hasDebug;
  listing.show(model);
  select(selection, listing.placeOf(sites[0]) ?? listing.placeOf(block), false);
}

function toggleTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme
    ? style.colorScheme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

/** @param {number} step */
function stepFunctions(step) {
  openFunction(functionList.neighbour(step));
  select(OVERVIEW);
}

/** @param {HTMLElement} box */
function typeIn(box) {
  box.focus();
  if (box instanceof HTMLInputElement) box.select();
}

/** @typedef {Record<string, (event: KeyboardEvent) => void>} Keys */

/** @type {Keys} */
const GLOBAL_KEYS = {
  "/": () => typeIn(byId("search")),
  "[": () => stepFunctions(-1),
  "]": () => stepFunctions(1),
  g: () => typeIn(findBox),
  1: () => byId("graph").focus(),
  2: () => byId("listing").focus(),
  3: () => byId("inspector").focus(),
  b: () => select({ kind: "block", id: cursorRow().block.id }),
  l: selectLoop,
  d: () => stepFlow("def", -1),
  n: () => stepFlow("use"),
  N: () => stepFlow("use", -1),
  "+": () => graph.view.zoom(1.4),
  "=": () => graph.view.zoom(1.4),
  "-": () => graph.view.zoom(1 / 1.4),
  0: () => graph.view.fit(),
  v: toggleDebugInsns,
  t: toggleTheme,
  "?": () => help.showModal(),
  Escape: () => select(OVERVIEW),
};

/** @type {Keys} */
const LISTING_KEYS = {
  ArrowUp: () => stepRows(-1),
  ArrowDown: () => stepRows(1),
  PageUp: () => stepRows(-listing.pageRows()),
  PageDown: () => stepRows(listing.pageRows()),
  Home: () => stepRows(-Infinity),
  End: () => stepRows(Infinity),
  ArrowLeft: () => stepValues(-1),
  ArrowRight: () => stepValues(1),
};

/** @param {number} right @param {number} down @returns {Keys[string]} */
const graphArrow = (right, down) => (event) => {
  const id = blockTowards(model, cursorRow().block, event.key);
  if (event.shiftKey) graph.view.pan(right * PAN_PIXELS, down * PAN_PIXELS);
  else if (id !== undefined) select({ kind: "block", id });
};

/** @type {Keys} */
const GRAPH_KEYS = {
  ArrowUp: graphArrow(0, -1),
  ArrowDown: graphArrow(0, 1),
  ArrowLeft: graphArrow(-1, 0),
  ArrowRight: graphArrow(1, 0),
};

/** @type {Keys} */
const BOX_KEYS = { Escape: () => byId("listing").focus() };

/** @type {Keys} */
const FIND_KEYS = {
  ...BOX_KEYS,
  Enter: ({ shiftKey }) => {
    const query = findBox.value.trim();
    findBox.ariaInvalid = String(query !== "" && !find(query, shiftKey ? -1 : 1));
  },
};

/** By the id of the element that has the focus. @type {Record<string, Keys>} */
const KEYS = {
  search: BOX_KEYS,
  find: FIND_KEYS,
  graph: { ...GLOBAL_KEYS, ...GRAPH_KEYS },
  listing: { ...GLOBAL_KEYS, ...LISTING_KEYS },
};

addEventListener("keydown", (event) => {
  const isShortcut = (event.ctrlKey || event.altKey) && !event.getModifierState("AltGraph");
  if (isShortcut || event.metaKey || help.open) return;
  const action = (KEYS[document.activeElement?.id ?? ""] ?? GLOBAL_KEYS)[event.key];
  if (!action) return;
  event.preventDefault();
  action(event);
  remember(/^(Arrow|Page)/.test(event.key));
});

addEventListener("click", (event) => {
  const [thing, place] = [thingAt(event), listing.placeAt(event)];
  const isInGraph = event.target instanceof SVGElement;
  // Redrawing would lose text that has just been selected for copying.
  if (!isInGraph && event.detail === 1 && getSelection()?.isCollapsed === false) return;
  if (thing?.kind === "value" && place !== undefined) select(thing, place);
  else if (thing) select(thing, homeOf(thing), !isInGraph);
  else if (place !== undefined) selectRow(listing.rows[place].line ? place + 1 : place);
  else return;
  remember();
});

addEventListener("hashchange", () => {
  const { index, thing } = addressed();
  openFunction(index);
  select(thing);
});
findBox.addEventListener("input", () => findBox.removeAttribute("aria-invalid"));
byId("theme").addEventListener("click", toggleTheme);
byId("show-help").addEventListener("click", () => help.showModal());

select(addressed().thing);
byId("listing").focus();
