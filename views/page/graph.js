// The drawing of the CFG. Its places come from `src/view/page/layout/`.

/** @import { Flow } from "#flow.js" */
/** @import { Block, Edge, Loop, Model, Point, Rect, Thing } from "#model.js" */
import { edgeFacts, placeOf } from "#code.js";
import { byId, counted, fill, percent, selects, svg, times } from "#dom.js";
import { roleOfSite } from "#flow.js";
import { blockName, ENTRY, EXIT } from "#model.js";
import { Viewport } from "#viewport.js";

/** How far the turn of an edge swings out. */
const SWING = 16;
const ARROW = 7;
/** A longer edge is never dashed, as browsers are slow to draw that. */
const DASHED_PIXELS = 3000;
const GIST_CHARS = 19;

/** @param {Point[]} route */
function pathOf(route) {
  let heading = 1;
  const steps = route.map(([x, y], index) => {
    if (index === 0) return `M${x} ${y}`;
    const [fromX, fromY] = route[index - 1];
    if (x === fromX) return `V${index === route.length - 1 ? y - ARROW + 1 : y}`;
    const isTurn = y === fromY;
    const bend = isTurn ? y + heading * SWING : (y + fromY) / 2;
    if (isTurn) heading = -heading;
    return `C${fromX} ${bend} ${x} ${bend} ${x} ${y}`;
  });
  return steps.join("");
}

/** For an edge that has no lanes. @param {Rect} src @param {Rect} dest @returns {Point[]} */
function directRoute([left, top, width, height], dest) {
  const x = dest[0] + dest[2] / 2;
  return [
    [left + width / 2, top + height],
    [x, dest[1] - ARROW],
    [x, dest[1]],
  ];
}

/** @param {Rect} rect */
function frame([x, y, width, height], rx = 6) {
  return svg("rect", { x, y, width, height, rx });
}

/** @param {(Rect | null)[]} rects */
function outlines(rects) {
  return rects.map((it) => (it ? `M${it[0]} ${it[1]}h${it[2]}v${it[3]}h${-it[2]}z` : "")).join("");
}

/** @param {Loop} loop @param {Rect} box */
function loopShape(loop, box) {
  const title = svg("text", { x: box[0] + 9, y: box[1] + 15 }, `loop ${loop.name}`);
  return selects(svg("g", { class: "loop" }, frame(box, 10), title), "loop", loop.name);
}

/**
 * The last function that a block calls, or else its first source line.
 * @param {Model} model
 * @param {Block} block
 */
function gistOf(model, block) {
  const insns = model.sites.of(block.id).filter((site) => site.kind === "insn");
  const texts = insns.flatMap((site) => site.text ?? []).filter((it) => typeof it === "string");
  const call = texts.map((text) => text.match(/(?:^| )call ([\w.$]+)/)?.[1]).findLast(Boolean);
  const line = insns.find((site) => site.line)?.line;
  let gist = counted(insns.length, "insn");
  if (call) gist = `${call}()`;
  else if (line) gist = placeOf(model, line);
  return gist.length > GIST_CHARS ? `…${gist.slice(1 - GIST_CHARS)}` : gist;
}

/** @param {Model} model @param {Block} block @param {Rect} box */
function blockShape(model, block, box) {
  const [heat, radius] = block.id > EXIT ? [model.heat(block.freq), 6] : [0, box[3] / 2];
  return selects(svg("g", { class: `block heat${heat}` }, frame(box, radius)), "block", block.id);
}

/**
 * What is written in a block, and on the edges from it.
 * @param {Model} model
 * @param {Block} block
 * @param {Rect} box
 */
function blockTexts(model, block, [left, top, width, height]) {
  /** @param {string} kind @param {number} x @param {number} y @param {string} words */
  const text = (kind, x, y, words) => svg("text", { class: kind, x, y: top + y }, words);
  const [name, middle] = [blockName(block.id), left + width / 2];
  if (block.id <= EXIT) return [text("end", middle, 15, name)];
  const succs = model.succs.of(block.id);
  const chances = (succs.length === 2 ? succs : []).flatMap(({ chance, route }) => {
    if (chance === null || !route) return [];
    const [side, x] = route[0][0] < middle ? ["left", -5] : ["right", 5];
    return text(`chance ${side}`, route[0][0] + x, height + 11, percent(chance));
  });
  return [
    text("name", left + 8, 17, name),
    text("freq", left + width - 8, 17, block.freq === null ? "" : times(block.freq)),
    text("gist", left + 8, 32, gistOf(model, block)),
    ...chances,
  ];
}

/** @param {Model} model @param {Edge} edge @param {Rect} src @param {Rect} dest */
function edgeShape(model, edge, src, dest) {
  const route = edge.route ?? directRoute(src, dest);
  const [tipX, tipY] = route[route.length - 1];
  const length = route
    .slice(1)
    .reduce((sum, [x, y], index) => sum + Math.hypot(x - route[index][0], y - route[index][1]), 0);
  const heat = `heat${model.heat(model.edgeFrequency(edge))}`;
  return svg(
    "g",
    {
      class: [
        "edge",
        heat,
        ...edge.kinds,
        edge.route ? "" : "direct",
        length > DASHED_PIXELS ? "long" : "",
      ].join(" "),
    },
    svg("title", {}, `${blockName(edge.src)} → ${blockName(edge.dest)} ${edgeFacts(edge)}`),
    svg("path", { class: "line", d: pathOf(route) }),
    svg("path", { class: "tip", d: `M${tipX} ${tipY}l-4 ${-ARROW}h8z` }),
  );
}

export class Graph {
  view = new Viewport((visible) => this.#write(visible));
  /** Text is slow to lay out, so a block gets its own when it first comes into view.
   * @type {Map<Rect, () => void>} */
  #unwritten = new Map();
  /** @type {Map<string | null, Element>} Blocks and loops, by what they select. */
  #shapes = new Map();
  /** @type {Map<Edge, Element>} */
  #edges = new Map();
  /** Copies of the current block's edges, which are drawn over the others. */
  #raised = svg("g", { class: "raised" });
  /** @type {[Element, string][]} */
  #marks = [];

  /** @param {Model} model */
  show(model) {
    const { blocks, edges, loops, size } = model.data;
    const loopShapes = loops.flatMap((it) => (it.box ? loopShape(it, it.box) : []));
    this.#unwritten.clear();
    const blockShapes = blocks.flatMap((block) => {
      const { box } = block;
      if (!box) return [];
      const shape = blockShape(model, block, box);
      this.#unwritten.set(box, () => shape.append(...blockTexts(model, block, box)));
      return shape;
    });
    const shapes = loopShapes.concat(blockShapes);
    this.#shapes = new Map(shapes.map((shape) => [shape.getAttribute("data-thing"), shape]));
    this.#edges = new Map();
    for (const edge of [...edges].sort((a, b) => model.edgeFrequency(a) - model.edgeFrequency(b))) {
      const [src, dest] = [edge.src, edge.dest].map((id) => model.blocks.get(id)?.box);
      if (src && dest) this.#edges.set(edge, edgeShape(model, edge, src, dest));
    }
    fill(byId("scene"), loopShapes, [...this.#edges.values()], this.#raised, blockShapes);

    const withHeat = (/** @type {number} */ heat) => {
      const boxes = blocks.filter((it) => model.heat(it.freq) === heat).map((it) => it.box);
      return svg("path", { class: `heat${heat}`, d: outlines(boxes) });
    };
    const loopOutlines = svg("path", { class: "loops", d: outlines(loops.map((it) => it.box)) });
    fill(byId("map-scene"), loopOutlines, [0, 1, 2, 3, 4].map(withHeat));

    const note = `This graph is too big to draw. Its ${counted(blocks.length - 2, "block")} are all listed.`;
    byId("graph-note").textContent = size ? "" : note;
    byId("graph-pane").classList.toggle("undrawn", !size);
    byId("scale").hidden = !model.peak;
    if (size) this.view.reset(size, model.blocks.get(ENTRY)?.box ?? size);
  }

  /** @param {Rect} visible */
  #write([left, top, width, height]) {
    for (const [box, write] of this.#unwritten) {
      const isAcross = box[0] < left + width && left < box[0] + box[2];
      if (isAcross && box[1] < top + height && top < box[1] + 2 * box[3]) {
        this.#unwritten.delete(box);
        write();
      }
    }
  }

  /**
   * @param {Model} model
   * @param {Thing} thing
   * @param {Flow} flow
   * @param {Block | undefined} here
   */
  mark(model, thing, flow, here) {
    for (const [shape, name] of this.#marks.splice(0)) shape.classList.remove(name);
    const mark = (/** @type {string} */ key, /** @type {string} */ name) => {
      const shape = this.#shapes.get(key);
      shape?.classList.add(name);
      if (shape) this.#marks.push([shape, name]);
    };
    mark(`${thing.kind}:${thing.id}`, "selected");
    if (here) mark(`block:${here.id}`, "here");
    const definers = [...flow.defs, ...flow.phis].flatMap((it) => model.definitions.get(it) ?? []);
    for (const site of [...definers, ...flow.uses]) {
      mark(`block:${site.block.id}`, `has-${roleOfSite(flow, site)}`);
    }
    const isOfBlock = here && (thing.kind === "block" || thing.kind === "insn");
    const edges = isOfBlock ? model.preds.of(here.id).concat(model.succs.of(here.id)) : [];
    const copies = edges.map((edge) => this.#edges.get(edge)?.cloneNode(true));
    fill(this.#raised, copies);
  }
}

/**
 * The block that an arrow key leads to.
 * @param {Model} model
 * @param {Block} from
 * @param {string} key
 */
export function blockTowards(model, from, key) {
  // Back edges come last, so that holding a key down gets through a loop.
  const best = (/** @type {Edge[]} */ edges) => {
    const byFrequency = [...edges].sort((a, b) => model.edgeFrequency(b) - model.edgeFrequency(a));
    return byFrequency.find((edge) => !edge.kinds.includes("back")) ?? byFrequency[0];
  };
  if (key === "ArrowDown") return best(model.succs.of(from.id))?.dest;
  if (key === "ArrowUp") return best(model.preds.of(from.id))?.src;
  const [side, origin] = [key === "ArrowLeft" ? -1 : 1, from.box];
  const candidates = model.data.blocks.flatMap(({ id, box }) => {
    if (!box || !origin) return [];
    const across = side * (box[0] + box[2] / 2 - origin[0] - origin[2] / 2);
    return across > box[2] / 2 ? { id, distance: across + 4 * Math.abs(box[1] - origin[1]) } : [];
  });
  return candidates.sort((a, b) => a.distance - b.distance)[0]?.id;
}
