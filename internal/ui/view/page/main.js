// Polls the server, and keeps the page in step with its answers.

import { Diagram } from "./diagram.js";
import { find, setText } from "./dom.js";
import { showReadouts } from "./readouts.js";
import { showPanels } from "./panels.js";

/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {import("./types.js").State} State */

const POLL_MS = 250;
const IDLE_POLL_MS = 1000;
const GONE = 410;

/**
 * @template T
 * @param {string} path
 * @returns {Promise<T>}
 */
async function ask(path) {
  const response = await fetch(path);
  // Another run has taken over the port.
  if (response.status === GONE) location.reload();
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @type {Outline} */
const outline = await ask("outline");
const connection = find("#connection", HTMLSelectElement);
const freeze = find("#freeze", HTMLButtonElement);
/** @type {State | undefined} */
let state;

document.title = `${outline.name} · smflow`;
setText("#name", outline.name);
setText("#description", outline.description);
setText("#vars", Object.entries(outline.vars).map(([name, value]) => `${name}=${value}`).join("  "));
for (const probe of new Set(outline.connections.map((c) => c.probe))) connection.add(new Option(probe));
if (outline.antennas) connection.value = outline.antennas;

const diagram = new Diagram(find("#graph", SVGSVGElement), outline, (probe) => {
  connection.value = probe;
  refresh();
});

/** @returns {boolean} */
function frozen() {
  return freeze.ariaPressed === "true";
}

function render() {
  if (!state) return;
  diagram.show(state.loads, connection.value);
  showReadouts(outline, state);
  showPanels(outline, state, connection.value);
}

/**
 * @param {string} kind
 * @param {string} text
 */
function showStatus(kind, text) {
  find("#status", HTMLElement).className = kind;
  setText("#status", text);
}

/** Fetches the state, and keeps the last one on show if that fails. */
async function refresh() {
  const probed = connection.value;
  const probes = [outline.antennas, outline.detector, probed].filter(Boolean);
  try {
    /** @type {State} */
    const fresh = await ask(`state?${new URLSearchParams([["run", outline.run], ...probes.map((probe) => ["probe", probe])])}`);
    if (probed !== connection.value) return;
    // A frozen page takes only a picture that it lacks.
    state = state && frozen() ? { ...state, probes: { ...fresh.probes, ...state.probes } } : fresh;
    showStatus(state.status, state.status);
  } catch {
    if (!state || state.status === "running") showStatus("failed", "disconnected");
  }
  render();
}

freeze.addEventListener("click", () => (freeze.ariaPressed = String(!frozen())));
connection.addEventListener("change", refresh);
for (const select of document.querySelectorAll("#domain, #seen, #pair select")) select.addEventListener("change", render);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
addEventListener("resize", () => {
  diagram.layOut();
  render();
});

// Each request waits for the one before it, so a slow browser just asks less often.
await refresh();
for (;;) {
  const ended = state !== undefined && state.status !== "running";
  await new Promise((resolve) => setTimeout(resolve, ended ? IDLE_POLL_MS : POLL_MS));
  if (frozen() || document.hidden) continue;
  // After the end, the only news can be that the next run has begun.
  await (ended ? ask(`state?run=${outline.run}`).catch(() => {}) : refresh());
}
