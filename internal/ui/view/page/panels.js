// Decides what each panel shows, or why it shows nothing.

import { drawAmplitudes, drawConstellation, drawEnvelopes, drawErrors, drawGains, drawPlane, drawSnrs, drawSpectra, drawTraces, drawWaterfall } from "./charts.js";
import { find, setText } from "./dom.js";
import { blank } from "./plot.js";

/** @typedef {import("./spectra.js").SpectrumHistory} SpectrumHistory */
/** @typedef {import("./types.js").Outline} Outline */
/** @typedef {import("./types.js").Picture} Picture */
/** @typedef {import("./types.js").State} State */
/** @typedef {import("./types.js").Waveform} Waveform */

const NOTHING_YET = "Nothing has passed here yet.";
const STALE_SECONDS = 3;

/** @type {Record<string, (canvas: HTMLCanvasElement, waveform: Waveform) => void>} */
const WAVEFORM_CHARTS = { magnitude: drawEnvelopes, "I/Q": drawPlane, spectrum: drawSpectra };

/**
 * @param {string} id
 * @param {string} caption
 * @returns {HTMLCanvasElement}
 */
function panel(id, caption) {
  setText(`#${id} small`, caption);
  find(`#${id} small`, HTMLElement).title = caption;
  return find(`#${id} canvas`, HTMLCanvasElement);
}

/**
 * Offers a choice of receive antennas if there are more than two.
 * @param {number} antennas
 * @returns {number[]} the two that are chosen
 */
function chosenPair(antennas) {
  const pair = find("#pair", HTMLElement);
  pair.hidden = antennas <= 2;
  return [...pair.querySelectorAll("select")].map((select, initial) => {
    while (select.length < antennas) select.add(new Option(String(select.length), undefined, false, select.length === initial));
    return Math.min(select.selectedIndex, antennas - 1);
  });
}

/**
 * @param {string} probe
 * @param {Picture | null} picture
 * @param {SpectrumHistory} history
 */
function showSpectrum(probe, picture, { rows, peaks }) {
  const reason = probe ? NOTHING_YET : "This flowgraph has no IQ samples.";
  if (picture?.waveform && rows.length > 0) drawWaterfall(panel("waterfall", "all antennas together"), picture.waveform.rate, rows);
  else blank(panel("waterfall", ""), picture ? "Too few samples have passed." : reason);
  if (!picture?.waveform) return blank(panel("spectrum", ""), reason);
  const shown = picture.waveform.spectra.length;
  drawSpectra(panel("spectrum", `at ${probe}${shown < picture.lanes ? `, ${shown} of ${picture.lanes} antennas` : ""}`), picture.waveform, peaks);
}

/**
 * @param {string} probe
 * @param {Picture | null} picture
 */
function showChannel(probe, picture) {
  const amplitudes = picture?.amplitudes;
  find("#seen", HTMLElement).hidden = !amplitudes;
  if (!amplitudes) {
    for (const id of ["amplitudes", "gains"]) blank(panel(id, ""), probe ? "No frame has been found yet." : "This flowgraph has no detector.");
    return;
  }
  const { plane, equalised, received } = amplitudes;
  const seen = find("#seen", HTMLSelectElement);
  if (seen.length === 0) {
    seen.add(new Option("amplitudes"));
    if (plane) seen.add(new Option("I/Q", undefined, false, plane.needs_phase));
  }
  const coherent = seen.value === "I/Q" ? plane : undefined;
  const pair = chosenPair(coherent ? 1 : received.length);
  if (coherent) drawConstellation(panel("amplitudes", `${equalised ? "over many fades" : "one fade"}, antennas combined`), coherent);
  else drawAmplitudes(panel("amplitudes", equalised ? "over many fades, equalised" : "one fade, with its estimated points"), amplitudes, pair);
  drawGains(panel("gains", equalised ? "of one symbol" : "of the same fade"), amplitudes);
}

/** @param {State} state */
function showHistories({ seconds, snrs, counters }) {
  if (snrs.length > 0) drawSnrs(panel("snr", "dots are single frames, the line is the mean"), seconds, snrs);
  else blank(panel("snr", ""), "No estimator has reported an SNR.");
  // Words and symbols do not share an axis.
  const coded = counters.filter(({ totals }) => totals.words);
  const shown = coded.length > 0 ? coded : counters;
  setText("#errors h2 span", coded.length > 0 ? "Word error rate" : "Symbol error rate");
  if (shown.length === 0) blank(panel("errors", ""), "No counter has reported.");
  else if (shown.every(({ totals }) => totals.bits === 0)) blank(panel("errors", ""), "No symbols have been counted yet.");
  else if (shown.every(({ overall }) => !overall[overall.length - 1])) blank(panel("errors", ""), "No errors so far.");
  else drawErrors(panel("errors", "dots: the last second; line: all with these settings"), seconds, shown, coded.length > 0 ? "word" : "symbol");
}

/** @param {Picture | null | undefined} picture */
function showProbe(picture) {
  const canvas = panel("probe", picture ? `${picture.lanes} × ${picture.item}` : "");
  const domain = find("#domain", HTMLSelectElement);
  domain.hidden = !picture?.waveform;
  canvas.hidden = Boolean(picture?.records);
  find("#probe pre", HTMLElement).hidden = !canvas.hidden;
  if (picture?.waveform) WAVEFORM_CHARTS[domain.value](canvas, picture.waveform);
  else if (picture?.amplitudes?.plane?.needs_phase) drawConstellation(canvas, picture.amplitudes.plane);
  else if (picture?.amplitudes) drawAmplitudes(canvas, picture.amplitudes, [0, 1]);
  else if (picture?.traces) drawTraces(canvas, picture.traces);
  else if (picture?.records) setText("#probe pre", picture.records.join("\n"));
  else blank(canvas, picture === null ? NOTHING_YET : "smflow cannot be reached.");
}

/**
 * Keeps an old picture from passing for a live one.
 * @param {string} id
 * @param {State} state
 * @param {string} probe
 */
function markIfStale(id, state, probe) {
  const age = state.probes[probe]?.age ?? 0;
  const stale = state.status === "running" && age > STALE_SECONDS;
  find(`#${id}`, HTMLElement).classList.toggle("stale", stale);
  if (stale) setText(`#${id} small`, `${Math.round(age)} s old`);
}

/**
 * @param {Outline} outline
 * @param {State} state
 * @param {string} probed
 * @param {SpectrumHistory} history
 */
export function showPanels(outline, state, probed, history) {
  showSpectrum(outline.antennas, state.probes[outline.antennas], history);
  showChannel(outline.detector, state.probes[outline.detector]);
  showHistories(state);
  showProbe(state.probes[probed]);
  const sources = { spectrum: outline.antennas, waterfall: outline.antennas, amplitudes: outline.detector, gains: outline.detector, probe: probed };
  for (const [id, probe] of Object.entries(sources)) markIfStale(id, state, probe);
}
