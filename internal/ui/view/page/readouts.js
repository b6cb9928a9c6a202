// The parts of the page that are numbers and text.

import { element, find, metric, setText } from "./dom.js";

/** @typedef {import("./types.js").Amplitudes} Amplitudes */
/** @typedef {import("./types.js").Finding} Finding */
/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {import("./types.js").RadioStatus} RadioStatus */
/** @typedef {import("./types.js").State} State */

const SINCE_CHANGE = " since the change";
const FAULTS = ["overflows", "underflows", "packet_losses", "late_commands", "timeouts", "samples_missed"];

/**
 * @param {string} name
 * @param {string} value
 * @param {string} detail
 * @param {boolean} [alarming]
 * @returns {HTMLElement}
 */
function tile(name, value, detail, alarming = false) {
  return element("div", [element("dt", [name]), element("dd", [value], alarming ? "bad" : ""), element("dd", [detail])]);
}

/**
 * @param {string} name
 * @param {number} errors
 * @param {number} total
 * @returns {HTMLElement}
 */
function rateTile(name, errors, total) {
  const rate = errors === 0 ? "0" : (errors / total).toExponential(2);
  return tile(name, total === 0 ? "–" : rate, `${metric(errors).trim()} of ${metric(total).trim()}`);
}

/**
 * @param {State} state
 * @param {Amplitudes | undefined} given what the detector sees
 */
function showTiles({ snrs, counters, radios, changes }, given) {
  // After a change, the mean is over settings that no longer hold.
  const changed = Object.keys(changes).length > 0;
  const tiles = snrs.map(({ block, mean, latest }) =>
    tile(changed ? "Latest SNR" : "Mean SNR", `${(changed ? latest : mean).at(-1)?.toFixed(1) ?? "–"} dB`, `estimated by ${block}`));
  if (snrs.length === 0 && given) tiles.push(tile("Mean SNR", `${given.snr[0]?.toFixed(1) ?? "–"} dB`, "as given to the detector"));
  for (const { block, totals, since } of counters) {
    const whose = (counters.length > 1 ? `, ${block}` : "") + (since > 0 ? SINCE_CHANGE : "");
    const symbols = rateTile(`Symbol error rate${whose}`, totals.symbol_errors, totals.symbols);
    if (totals.predicted) {
      const { ser, resolution } = totals.predicted;
      const rate = ser > 0 ? ser.toExponential(1) : `below ${Math.min(1, 3 * resolution).toExponential(1)}`;
      symbols.append(element("dd", [`predicted ${rate}`], "predicted"));
    }
    tiles.push(symbols);
    if (totals.words) tiles.push(rateTile(`Word error rate${whose}`, totals.word_errors ?? 0, totals.words));
    tiles.push(rateTile(`Bit error rate${totals.words ? " after decoding" : ""}${whose}`, totals.bit_errors, totals.bits));
  }
  const { frames_found: found, frames_lost: lost = 0 } = counters[0]?.totals ?? {};
  if (found !== undefined) tiles.push(tile(`Frames found${counters[0].since > 0 ? SINCE_CHANGE : ""}`, found.toLocaleString("en"), `${lost.toLocaleString("en")} lost`));
  const faults = radios.reduce((sum, radio) => sum + radio.faults, 0);
  tiles.push(radios.length === 0
    ? tile("Radio faults", "–", "no radio in this run")
    : tile("Radio faults", String(faults), radios.map((radio) => `${radio.block} ${radio.faults}`).join(", "), faults > 0));
  find("#tiles", HTMLElement).replaceChildren(...tiles);
}

/** @param {Finding[]} findings */
function showFindings(findings) {
  const list = find("#findings", HTMLElement);
  const items = findings.map(({ text, corrected }) =>
    element("li", [element("b", [corrected ? "Corrected: " : "Fault: "], corrected ? "" : "bad"), text]));
  list.hidden = items.length === 0;
  // Unchanged text is left alone, so that a cure can be selected and copied.
  if (list.textContent !== items.map((item) => item.textContent).join("")) list.replaceChildren(...items);
}

/** @param {RadioStatus[]} radios */
function showRadios(radios) {
  find("#radios", HTMLElement).hidden = radios.length === 0;
  const names = ["", "MHz", "MS/s", "peak", ...FAULTS];
  const columns = radios.map(({ block, status }) => [
    element("th", [block]),
    ...[String(status.frequency / 1e6), String(status.rate / 1e6), status.peak.toPrecision(2)].map((text) => element("td", [text])),
    ...FAULTS.map((kind) => element("td", [String(status[kind])], status[kind] > 0 ? "bad" : "")),
  ]);
  const rows = names.map((name, i) => element("tr", [element("th", [name.replace("_", " ")]), ...columns.map((cells) => cells[i])]));
  find("#radios table", HTMLElement).replaceChildren(...rows);
}

/**
 * @param {Outline} outline
 * @param {State} state
 */
export function showReadouts(outline, state) {
  showTiles(state, state.probes[outline.detector]?.amplitudes);
  showFindings(state.findings);
  showRadios(state.radios);
  setText("#results", state.results.join("\n") || "None yet.");
  setText("#notes", state.notes.join("\n") || "None.");
  setText("#vars", Object.entries({ ...outline.vars, ...state.changes }).map(([name, value]) => `${name}=${value}`).join("  "));
  setText("#failure", state.failure);
  find("#failure", HTMLElement).hidden = state.failure === "";
}
