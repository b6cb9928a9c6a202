// Places a flowgraph's blocks and wires so that every wire can be followed.
//
// Blocks stand in columns. A wire that passes a column has a slot of its own in
// it, and its own point on each box, so no two wires share a line. The columns
// fill the page's width, and turn back at its edge like a snake.

/** @typedef {import("./types.js").Connection} Connection */
/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {{x: number, y: number, width: number, height: number}} Box */
/** @typedef {{connection: Connection, backward: boolean, path: string, start: Point, end: Point, leaves: number, arrives: number}} Route */

/**
 * A block, or the place where a wire passes a column.
 * @typedef {object} Slot
 * @property {string} name empty for a wire
 * @property {number} column
 * @property {number} top before its row is turned
 * @property {number} height
 * @property {Hop[]} before
 * @property {Hop[]} after
 */

/** @typedef {{from: Slot, to: Slot}} Hop */

const BOX_HEIGHT = 54;
const NARROWEST_BOX = 82;
const WIDEST_BOX = 200;
const GAP = 38; // between columns
const WIRE_PITCH = 15; // wider than a dot
const STACK_GAP = 8;
const ROW_GAP = 16;
const TURN_PITCH = 7; // between wires that turn together
const TURN_CLEARANCE = 22; // leaves room for a dot before the turn
const SWEEPS = 4;

/**
 * Finds connections without which there is no loop.
 * @param {Outline} outline
 * @returns {Set<Connection>}
 */
function backwardOf({ blocks, connections }) {
  const backward = new Set(connections.filter((c) => c.loops));
  /** @type {Map<string, "open" | "done">} */
  const visits = new Map();
  /** @type {(name: string) => void} */
  const visit = (name) => {
    visits.set(name, "open");
    for (const c of connections.filter((c) => c.from === name && !backward.has(c))) {
      if (visits.get(c.to) === "open") backward.add(c);
      else if (!visits.has(c.to)) visit(c.to);
    }
    visits.set(name, "done");
  };
  for (const { name } of blocks) if (!visits.has(name)) visit(name);
  return backward;
}

/**
 * A block stands one column after the last that feeds it, and a source just before its first reader.
 * @param {string[]} names
 * @param {Connection[]} forward
 * @returns {(name: string) => number}
 */
function columnsOf(names, forward) {
  /** @type {Map<string, number>} */
  const known = new Map();
  /** @type {(name: string) => number} */
  const columnOf = (name) => {
    const column = known.get(name) ?? Math.max(-1, ...forward.filter((c) => c.to === name).map((c) => columnOf(c.from))) + 1;
    known.set(name, column);
    return column;
  };
  for (const source of names.filter((name) => columnOf(name) === 0)) {
    const readers = forward.filter((c) => c.from === source).map((c) => columnOf(c.to));
    if (readers.length > 0) known.set(source, Math.min(...readers) - 1);
  }
  return columnOf;
}

/**
 * Stacks a column's slots, each as near as it can be to the height that it wants.
 * @param {Slot[]} column
 * @param {(slot: Slot) => number} wantedMiddle
 */
function stack(column, wantedMiddle) {
  let free = 0;
  for (const slot of column) {
    slot.top = Math.max(free, wantedMiddle(slot) - slot.height / 2);
    free = slot.top + slot.height + (slot.name ? STACK_GAP : 0);
  }
}

/** @type {(slot: Slot) => number} */
const middle = (slot) => slot.top + slot.height / 2;

/**
 * Sorts each column by the mean height of its neighbours, which undoes most crossings.
 * @param {Slot[][]} columns
 */
function untangle(columns) {
  for (const column of columns) stack(column, () => 0);
  for (let sweep = 0; sweep <= SWEEPS; sweep++) {
    const onward = sweep % 2 === 0;
    for (const column of onward ? columns : [...columns].reverse()) {
      /** @type {(slot: Slot) => number} */
      const pull = (slot) => {
        const neighbours = onward ? slot.before.map((hop) => hop.from) : slot.after.map((hop) => hop.to);
        return neighbours.reduce((sum, other) => sum + middle(other), 0) / neighbours.length || middle(slot);
      };
      column.sort((a, b) => pull(a) - pull(b));
      stack(column, () => 0);
    }
  }
}

/**
 * Returns the height at which a hop meets one of its ends.
 * @param {Hop} hop
 * @param {"from" | "to"} end
 * @returns {number}
 */
function heightAt(hop, end) {
  const [slot, far] = [hop[end], /** @type {"from" | "to"} */ (end === "from" ? "to" : "from")];
  const side = [...(end === "from" ? slot.after : slot.before)].sort((a, b) => middle(a[far]) - middle(b[far]));
  return middle(slot) + (side.indexOf(hop) - (side.length - 1) / 2) * WIRE_PITCH;
}

/**
 * @param {Outline} outline
 * @returns {{columns: Slot[][], wires: {connection: Connection, backward: boolean, hops: Hop[]}[]}}
 */
function slotsOf(outline) {
  const backward = backwardOf(outline);
  const columnOf = columnsOf(outline.blocks.map((block) => block.name), outline.connections.filter((c) => !backward.has(c)));
  /** @type {Slot[][]} */
  const columns = [];
  /** @type {(name: string, column: number) => Slot} */
  const newSlot = (name, column) => {
    const slot = { name, column, top: 0, height: WIRE_PITCH, before: [], after: [] };
    (columns[column] ??= []).push(slot);
    return slot;
  };
  const blocks = new Map(outline.blocks.map(({ name }) => [name, newSlot(name, columnOf(name))]));
  const wires = outline.connections.flatMap((connection) => {
    const ends = [connection.from, connection.to].flatMap((name) => blocks.get(name) ?? []);
    const reversed = ends[0].column > ends[1].column;
    const [first, last] = reversed ? ends.reverse() : ends;
    /** @type {Hop[]} */
    const hops = [];
    for (let from = first; from.column < last.column; from = hops[hops.length - 1].to) {
      const hop = { from, to: from.column + 1 === last.column ? last : newSlot("", from.column + 1) };
      for (const list of [hops, from.after, hop.to.before]) list.push(hop);
    }
    // A block that feeds itself has no columns between its ends.
    return hops.length > 0 ? [{ connection, backward: reversed, hops }] : [];
  });
  for (const slot of blocks.values()) slot.height = Math.max(BOX_HEIGHT, WIRE_PITCH * Math.max(slot.before.length, slot.after.length));
  untangle(columns);
  for (const column of columns) stack(column, (slot) => (slot.name || slot.before[0].from.name ? 0 : middle(slot.before[0].from)));
  return { columns, wires };
}

/**
 * @param {Outline} outline
 * @param {number} pageWidth
 * @returns {{boxes: Map<string, Box>, routes: Route[], height: number}}
 */
export function layOut(outline, pageWidth) {
  const { columns, wires } = slotsOf(outline);
  const turning = columns.map((column) => column.flatMap((slot) => slot.after));
  const margin = TURN_CLEARANCE + TURN_PITCH * Math.max(0, ...turning.map((hops) => hops.length));
  const room = Math.max(NARROWEST_BOX, pageWidth - 2 * margin) + GAP;
  const rows = Math.ceil(columns.length / Math.floor(room / (NARROWEST_BOX + GAP)));
  const perRow = Math.ceil(columns.length / rows);
  const width = Math.min(WIDEST_BOX, room / perRow - GAP);
  const tops = [2];
  for (let row = 0; row < rows; row++) {
    const slots = columns.slice(row * perRow, (row + 1) * perRow).flat();
    tops.push(tops[row] + Math.max(0, ...slots.map((slot) => slot.top + slot.height)) + ROW_GAP);
  }
  /** @type {(slot: Slot) => number} */
  const rowOf = (slot) => Math.floor(slot.column / perRow);
  /** @type {(slot: Slot) => number} 1 where the flow runs to the right, and −1 where to the left */
  const heading = (slot) => (rowOf(slot) % 2 === 0 ? 1 : -1);
  /**
   * Every other row is turned by half a circle, so that wires do not cross at the turn.
   * @type {(slot: Slot, along: number, height: number) => Point}
   */
  const place = (slot, along, height) => {
    const [row, x] = [rowOf(slot), (slot.column % perRow) * (width + GAP) + along];
    if (heading(slot) > 0) return { x: margin + x, y: tops[row] + height };
    return { x: margin + perRow * (width + GAP) - GAP - x, y: tops[row + 1] - ROW_GAP - height };
  };
  /** @type {(hop: Hop) => [Point, Point]} */
  const endsOf = (hop) => [place(hop.from, width, heightAt(hop, "from")), place(hop.to, 0, heightAt(hop, "to"))];
  /** @type {(hop: Hop) => string} */
  const stretchOf = (hop) => {
    const [a, b] = endsOf(hop);
    if (rowOf(hop.from) === rowOf(hop.to)) return `${a.x} ${a.y} C${(a.x + b.x) / 2} ${a.y} ${(a.x + b.x) / 2} ${b.y} ${b.x} ${b.y}`;
    const inner = turning[hop.from.column].filter((other) => endsOf(other)[0].y > a.y).length;
    return `${a.x} ${a.y} H${a.x + heading(hop.from) * (TURN_CLEARANCE + TURN_PITCH * inner)} V${b.y} H${b.x}`;
  };
  const routes = wires.map(({ connection, backward, hops }) => {
    const [first, last] = [hops[0], hops[hops.length - 1]];
    const [start, end, path] = [endsOf(first)[0], endsOf(last)[1], `M${hops.map(stretchOf).join(" L")}`];
    if (backward) return { connection, backward, path, start: end, end: start, leaves: -heading(last.to), arrives: -heading(first.from) };
    return { connection, backward, path, start, end, leaves: heading(first.from), arrives: heading(last.to) };
  });
  const boxes = new Map(columns.flat().filter((slot) => slot.name).map((slot) => {
    const corner = heading(slot) > 0 ? place(slot, 0, slot.top) : place(slot, width, slot.top + slot.height);
    return [slot.name, { ...corner, width, height: slot.height }];
  }));
  return { boxes, routes, height: tops[rows] - ROW_GAP + 2 };
}
