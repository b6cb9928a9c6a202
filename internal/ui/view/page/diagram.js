// The flowgraph as boxes and wires, wrapped like text to the page's width.

import { metric } from "./dom.js";

/** @typedef {import("./types.js").Connection} Connection */
/** @typedef {import("./types.js").Load} Load */
/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {{x: number, y: number, depth: number, row: number}} Place */

const BOX_HEIGHT = 54;
const NARROWEST_BOX = 82;
const WIDEST_BOX = 240;
const GAP = 28; // between columns, where wires run up and down
const STACK_GAP = 8;
const GUTTER = 22; // under each row, where wires run across
const EDGE = 14;

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 * @returns {SVGElement}
 */
function add(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text;
  return parent.appendChild(made);
}

/**
 * Returns the names of the blocks in each column. A block stands one column
 * after the last of those that feed it.
 * @param {Outline} outline
 * @returns {string[][]}
 */
function columnsOf({ blocks, connections }) {
  /** @type {Map<string, number>} */
  const depths = new Map();
  /** @type {(name: string) => number} */
  const depthOf = (name) => {
    const depth = depths.get(name) ?? Math.max(-1, ...connections.filter((c) => c.to === name).map((c) => depthOf(c.from))) + 1;
    depths.set(name, depth);
    return depth;
  };
  /** @type {string[][]} */
  const columns = [];
  for (const { name } of blocks) (columns[depthOf(name)] ??= []).push(name);
  return columns;
}

export class Diagram {
  /** @type {Map<string, {rate: SVGElement, busy: SVGElement}>} */
  #gauges = new Map();
  #boxWidth = NARROWEST_BOX;

  /**
   * @param {SVGSVGElement} svg
   * @param {Outline} outline
   * @param {(probe: string) => void} choose is called when a wire is clicked
   */
  constructor(svg, outline, choose) {
    this.svg = svg;
    this.outline = outline;
    this.choose = choose;
    this.layOut();
  }

  /** Draws the diagram afresh, to fit the page. */
  layOut() {
    const columns = columnsOf(this.outline);
    const room = Math.max(NARROWEST_BOX, this.svg.clientWidth - 2 * EDGE) + GAP;
    const rows = Math.ceil(columns.length / Math.max(1, Math.floor(room / (NARROWEST_BOX + GAP))));
    const perRow = Math.ceil(columns.length / rows);
    this.#boxWidth = Math.min(WIDEST_BOX, room / perRow - GAP);
    /** @type {Map<string, Place>} */
    const places = new Map();
    const bottoms = [];
    let top = 4;
    for (let row = 0; row < rows; row++) {
      const inRow = columns.slice(row * perRow, (row + 1) * perRow);
      inRow.forEach((names, column) => names.forEach((name, level) => {
        const x = EDGE + column * (this.#boxWidth + GAP);
        places.set(name, { x, y: top + level * (BOX_HEIGHT + STACK_GAP), depth: row * perRow + column, row });
      }));
      bottoms.push(top + Math.max(...inRow.map((names) => names.length)) * (BOX_HEIGHT + STACK_GAP) - STACK_GAP);
      top = bottoms[row] + GUTTER;
    }
    /** @type {(name: string) => Place} */
    const placeOf = (name) => /** @type {Place} */ (places.get(name));
    this.svg.replaceChildren();
    for (const { name, type } of this.outline.blocks) this.#drawBlock(name, type, placeOf(name));
    let detours = 0;
    for (const connection of this.outline.connections) {
      const [from, to] = [placeOf(connection.from), placeOf(connection.to)];
      const direct = from.row === to.row && to.depth === from.depth + 1;
      this.#drawWire(connection, from, to, direct ? null : bottoms[from.row] + GUTTER / 2 + [0, -5, 5][detours++ % 3]);
    }
    const drawn = this.svg.getBBox();
    this.svg.setAttribute("height", String(drawn.y + drawn.height + 4));
  }

  /**
   * @param {string} name
   * @param {string} type
   * @param {Place} place
   */
  #drawBlock(name, type, { x, y }) {
    const width = this.#boxWidth;
    const group = add(this.svg, "g", { class: "block", transform: `translate(${x} ${y})` });
    add(group, "title", {}, `${name} (${type})`);
    add(group, "rect", { class: "box", width, height: BOX_HEIGHT, rx: 6 });
    for (const label of [add(group, "text", { class: "name", x: width / 2, y: 16 }, name), add(group, "text", { x: width / 2, y: 30 }, type)]) {
      const text = /** @type {SVGTextElement} */ (label);
      for (let rest = text.textContent ?? ""; rest && text.getComputedTextLength() > width - 4; ) {
        rest = rest.slice(0, Math.min(-1, 60 - rest.length));
        text.textContent = `${rest}…`;
      }
    }
    this.#gauges.set(name, {
      rate: add(group, "text", { class: "rate", x: width / 2, y: 44 }),
      busy: add(group, "rect", { class: "busy", x: 5, y: BOX_HEIGHT - 5, height: 3, rx: 1.5, width: 0 }),
    });
  }

  /**
   * @param {Connection} connection
   * @param {Place} from
   * @param {Place} to
   * @param {number | null} detour the height at which to pass under other blocks
   */
  #drawWire(connection, from, to, detour) {
    const [x0, y0, x1, y1] = [from.x + this.#boxWidth, from.y + BOX_HEIGHT / 2, to.x, to.y + BOX_HEIGHT / 2];
    const [out, back] = [x0 + 11, x1 - 11];
    const route = detour === null ? `H${out} V${y1}` : `H${out} V${detour} H${back} V${y1}`;
    const [cx, cy] = detour === null ? [out, y1] : [(out + back) / 2, detour];
    const label = `Probe ${connection.probe} → ${connection.to}`;
    const wire = add(this.svg, "g", { class: "wire", tabindex: 0, role: "button", "aria-label": label, "data-probe": connection.probe });
    add(wire, "title", {}, label);
    add(wire, "path", { d: `M${x0} ${y0} ${route} H${x1 - 1} m-5 -4 l5 4 l-5 4` });
    add(wire, "circle", { class: "dot", cx, cy, r: 4.5 });
    add(wire, "circle", { class: "target", cx, cy, r: 12 });
    wire.addEventListener("click", () => this.choose(connection.probe));
    wire.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.choose(connection.probe);
    });
  }

  /**
   * @param {Load[]} loads
   * @param {string} probed
   */
  show(loads, probed) {
    for (const load of loads) {
      const gauge = this.#gauges.get(load.block);
      if (!gauge) continue;
      gauge.rate.textContent = `${metric(load.per_second)}/s`;
      gauge.busy.setAttribute("width", String(load.busy * (this.#boxWidth - 10)));
    }
    for (const wire of this.svg.querySelectorAll(".wire")) wire.classList.toggle("probed", wire.getAttribute("data-probe") === probed);
  }
}
