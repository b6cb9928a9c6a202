// Draws the flowgraph as boxes and wires.

import { metric } from "./dom.js";
import { layOut } from "./layout.js";

/** @typedef {import("./layout.js").Box} Box */
/** @typedef {import("./layout.js").Route} Route */
/** @typedef {import("./types.js").Block} Block */
/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {import("./types.js").State} State */

const DOT_FROM_BOX = 7;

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

export class Diagram {
  /** @type {Map<string, {block: Block, box: Box, group: SVGElement, rate: SVGElement, busy: SVGElement}>} */
  #gauges = new Map();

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
    const { boxes, routes, height } = layOut(this.outline, this.svg.clientWidth);
    this.svg.replaceChildren();
    this.svg.setAttribute("height", String(height || 0));
    for (const block of this.outline.blocks) this.#drawBlock(block, /** @type {Box} */ (boxes.get(block.name)));
    for (const route of routes) this.#drawWire(route);
  }

  /**
   * @param {Block} block
   * @param {Box} box
   */
  #drawBlock(block, box) {
    const [{ name, type }, { x, y, width, height }] = [block, box];
    const group = add(this.svg, "g", { class: "block", transform: `translate(${x} ${y})` });
    add(group, "title", {}, `${name} (${type})`);
    add(group, "rect", { class: "box", width, height, rx: 6 });
    for (const label of [add(group, "text", { class: "name", x: width / 2, y: 16 }, name), add(group, "text", { x: width / 2, y: 30 }, type)]) {
      const text = /** @type {SVGTextElement} */ (label);
      for (let rest = text.textContent ?? ""; rest && text.getComputedTextLength() > width - 4; ) {
        rest = rest.slice(0, Math.min(-1, 60 - rest.length));
        text.textContent = `${rest}…`;
      }
    }
    this.#gauges.set(name, {
      block, box, group,
      rate: add(group, "text", { class: "rate", x: width / 2, y: 44 }),
      busy: add(group, "rect", { class: "busy", x: 5, y: height - 5, height: 3, rx: 1.5, width: 0 }),
    });
  }

  /** @param {Route} route */
  #drawWire({ connection, backward, path, start, end, leaves, arrives }) {
    const [cx, cy] = [start.x + leaves * DOT_FROM_BOX, start.y];
    const label = `Probe ${connection.probe} → ${connection.to}`;
    const wire = add(this.svg, "g", { class: "wire", tabindex: 0, role: "button", "aria-label": label, "data-probe": connection.probe });
    add(wire, "title", {}, label);
    add(wire, "path", { class: "target", d: path });
    add(wire, "path", { class: backward ? "line backward" : "line", d: path });
    add(wire, "path", { class: "arrow", d: `M${end.x - 6 * arrives} ${end.y - 4} L${end.x - arrives} ${end.y} l${-5 * arrives} 4` });
    add(wire, "circle", { class: "dot", cx, cy, r: 4.5 });
    wire.addEventListener("click", () => this.choose(connection.probe));
    wire.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      this.choose(connection.probe);
    });
  }

  /**
   * @param {State} state
   * @param {string} probed
   */
  show({ loads, changes }, probed) {
    for (const load of loads) {
      const gauge = this.#gauges.get(load.block);
      if (!gauge) continue;
      gauge.rate.textContent = `${metric(load.per_second)}/s`;
      gauge.busy.setAttribute("width", String(load.busy * (gauge.box.width - 10)));
      const mayHaveWoken = gauge.block.live && Object.keys(changes).length > 0;
      gauge.group.classList.toggle("idle", load.unused || (gauge.block.idle && !mayHaveWoken));
    }
    for (const wire of this.svg.querySelectorAll(".wire")) wire.classList.toggle("probed", wire.getAttribute("data-probe") === probed);
  }
}
