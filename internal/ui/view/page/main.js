// Polls the server, and keeps the page in step with its answers.

import { buildControls } from "./controls.js";
import { Diagram } from "./diagram.js";
import { find, setText } from "./dom.js";
import { showPanels } from "./panels.js";
import { showReadouts } from "./readouts.js";
import { SpectrumHistory } from "./spectra.js";

/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {import("./types.js").State} State */

const POLL_MS = 250;
const FORBIDDEN = 403;
const GONE = 410;

const connection = find("#connection", HTMLSelectElement);
const freeze = find("#freeze", HTMLButtonElement);

/** @returns {Promise<void>} */
function pause() {
  return new Promise((resolve) => setTimeout(resolve, POLL_MS));
}

/** @returns {boolean} */
function frozen() {
  return freeze.ariaPressed === "true";
}

/**
 * @param {string} kind
 * @param {string} text
 */
function showStatus(kind, text) {
  find("#status", HTMLElement).className = kind;
  setText("#status", text);
}

/** One run on the page. The next run on the same port replaces it without a reload, which a short run would not outlast. */
class Run {
  /** @type {State | undefined} what is on show */
  state;
  /** @type {State["status"]} the latest, even on a frozen page */
  status = "running";
  replaced = false;
  spectra = new SpectrumHistory();

  /** @param {Outline} outline */
  constructor(outline) {
    this.outline = outline;
    document.title = `${outline.name} · smflow`;
    setText("#name", outline.name);
    setText("#description", outline.description);
    freeze.ariaPressed = "false";
    for (const select of document.querySelectorAll("#connection, #seen, #pair select")) select.replaceChildren();
    for (const probe of new Set(outline.connections.map((c) => c.probe))) connection.add(new Option(probe));
    if (outline.antennas) connection.value = outline.antennas;
    this.showControls = buildControls(outline.controls);
    this.diagram = new Diagram(find("#graph", SVGSVGElement), outline, (probe) => {
      connection.value = probe;
      find("#probe", HTMLElement).scrollIntoView({ block: "nearest" });
      this.refresh();
    });
  }

  render() {
    if (!this.state || this.replaced) return;
    this.diagram.show(this.state, connection.value);
    showReadouts(this.outline, this.state);
    showPanels(this.outline, this.state, connection.value, this.spectra);
  }

  /**
   * @param {string[]} probes
   * @returns {Promise<State | undefined>} nothing if this run no longer answers
   */
  async ask(probes) {
    const query = new URLSearchParams([["run", this.outline.run], ...probes.map((probe) => ["probe", probe])]);
    const response = await fetch(`state?${query}`).catch(() => undefined);
    if (response?.status === GONE) this.replaced = true;
    if (response?.status === FORBIDDEN) showStatus("failed", "an earlier run; open the address that the new one printed");
    else if (!response?.ok && this.status === "running" && !this.replaced) showStatus("failed", "disconnected");
    return response?.ok ? response.json().catch(() => undefined) : undefined;
  }

  /** Fetches the state, and keeps the last one on show if that fails. */
  async refresh() {
    const probed = connection.value;
    const fresh = await this.ask([this.outline.antennas, this.outline.detector, probed].filter(Boolean));
    if (probed !== connection.value || this.replaced) return;
    // An answer that was overtaken must not undo the end.
    if (fresh && (this.status === "running" || fresh.status !== "running")) {
      // A frozen page takes only the pictures that it lacks, until the run ends.
      const held = frozen() && fresh.status === "running" ? this.state : undefined;
      this.state = held ? { ...held, probes: { ...fresh.probes, ...held.probes } } : fresh;
      this.status = fresh.status;
      this.spectra.add(this.state.probes[this.outline.antennas]);
      this.showControls(fresh.changes, fresh.status === "running");
      showStatus(fresh.status, fresh.status);
    }
    this.render();
  }

  /** Needs no timer, so it works in a hidden tab too. */
  async awaitEnd() {
    while (this.status === "running" && !this.replaced) {
      const answer = await fetch("end").catch(() => undefined);
      await (answer?.ok ? this.refresh() : pause());
    }
  }

  /** Each request waits for the one before it, so a slow browser just asks less often. */
  async follow() {
    await this.refresh();
    this.awaitEnd();
    while (!this.replaced) {
      await pause();
      // After the end, the only news can be that the next run has begun.
      if (this.status !== "running") await this.ask([]);
      else if (!frozen() && !document.hidden) await this.refresh();
    }
  }
}

/** @type {Run | undefined} */
let run;

freeze.addEventListener("click", () => (freeze.ariaPressed = String(!frozen())));
find("#forget", HTMLElement).addEventListener("click", () => {
  if (run) run.spectra.peaks = [];
  run?.render();
});
connection.addEventListener("change", () => run?.refresh());
for (const select of document.querySelectorAll("#domain, #seen, #pair select")) select.addEventListener("change", () => run?.render());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => run?.render());
addEventListener("resize", () => {
  run?.diagram.layOut();
  run?.render();
});

for (;;) {
  /** @type {Outline | undefined} */
  const outline = await fetch("outline").then((response) => response.json()).catch(() => undefined);
  if (outline) await (run = new Run(outline)).follow();
  else showStatus("failed", "disconnected");
  if (!outline) await pause();
}
