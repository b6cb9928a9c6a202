// One function for each kind of chart.

import { Plot, aspect, extent, roundUp, seriesColour, theme } from "./plot.js";

/** @typedef {import("./plot.js").Axis} Axis */
/** @typedef {import("./plot.js").LegendEntry} LegendEntry */
/** @typedef {import("./types.js").Amplitudes} Amplitudes */
/** @typedef {import("./types.js").ErrorHistory} ErrorHistory */
/** @typedef {import("./types.js").Plane} Plane */
/** @typedef {import("./types.js").Series} Series */
/** @typedef {import("./types.js").SnrHistory} SnrHistory */
/** @typedef {import("./types.js").Trace} Trace */
/** @typedef {import("./types.js").Waveform} Waveform */

const SPECTRUM_RANGE_DB = 100;
const WATERFALL_RANGE_DB = 60;
// From dark to light, so that the order holds in grey too.
const HEAT = [[20, 16, 60], [40, 90, 160], [30, 170, 140], [250, 230, 70]];

/**
 * @param {string[]} names
 * @returns {LegendEntry[]}
 */
function legendOf(names) {
  return names.map((name, i) => ({ name, colour: seriesColour(i) }));
}

/**
 * @param {string} prefix
 * @param {number} count
 * @returns {LegendEntry[]}
 */
function numbered(prefix, count) {
  return legendOf(Array.from({ length: count }, (_, i) => `${count > 4 ? prefix.slice(0, 3) : prefix} ${i}`));
}

/**
 * @param {number} rate
 * @returns {Axis}
 */
function frequencyAxis(rate) {
  /** @type {[number, string]} */
  const [unit, name] = rate >= 2e6 ? [1e6, "MHz"] : rate >= 2e3 ? [1e3, "kHz"] : [1, rate ? "Hz" : "cycles per sample"];
  const span = (rate || 1) / unit;
  return { label: `frequency (${name})`, min: -span / 2, max: span / 2 };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Waveform} waveform
 * @param {Series} [peaks] the highest level that each bin has had
 */
export function drawSpectra(canvas, { rate, spectra }, peaks = []) {
  const [least, greatest] = extent([...spectra, peaks], [-100, 0]);
  const max = 20 * Math.floor(greatest / 20 + 1.1);
  const min = Math.max(max - SPECTRUM_RANGE_DB, 20 * Math.floor(least / 20 - 0.1));
  const across = frequencyAxis(rate);
  const held = peaks.length > 0 ? [{ name: "peak hold", colour: theme("muted") }] : [];
  const plot = new Plot(canvas, across, { label: "dB of full scale", min, max }, [...numbered("antenna", spectra.length), ...held]);
  /** @type {(values: Series) => (bin: number) => number} */
  const frequencies = (values) => (bin) => across.min + (2 * across.max * bin) / values.length;
  plot.line(frequencies(peaks), peaks, theme("muted"), { width: 1 });
  spectra.forEach((values, i) => plot.line(frequencies(values), values, seriesColour(i)));
}

/**
 * @param {number} share of the range of levels, from 0 to 1
 * @returns {number[]} red, green and blue
 */
function heat(share) {
  const at = Math.min(1, Math.max(0, share)) * (HEAT.length - 1);
  const [cooler, hotter] = [HEAT[Math.floor(at)], HEAT[Math.ceil(at)]];
  return cooler.map((value, i) => value + (hotter[i] - value) * (at % 1));
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {number} rate
 * @param {Series[]} rows the newest first
 */
export function drawWaterfall(canvas, rate, rows) {
  const [least, greatest] = extent(rows, [-100, 0]);
  const max = 5 * Math.ceil(greatest / 5);
  const min = Math.min(max - 10, Math.max(max - WATERFALL_RANGE_DB, 5 * Math.floor(least / 5)));
  const pixels = new ImageData(rows[0].length, rows.length);
  rows.flat().forEach((level, i) => pixels.data.set([...heat(((level ?? min) - min) / (max - min)), 255], 4 * i));
  const legend = [0, 0.5, 1].map((share) => ({ name: `${Math.round(min + share * (max - min))} dB`, colour: `rgb(${heat(share).join(" ")})` }));
  /** @type {Axis} */
  const up = { label: "snapshots", min: 0, max: 1, ticks: [[0, "older"], [1, "now"]] };
  new Plot(canvas, frequencyAxis(rate), up, legend).image(pixels);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Waveform} waveform
 */
export function drawEnvelopes(canvas, { rate, i, q }) {
  const envelopes = i.map((values, antenna) => values.map((x, k) => Math.hypot(x ?? 0, q[antenna][k] ?? 0)));
  // At a sample a symbol, a long stretch would be a blur.
  const length = Math.min(envelopes[0].length, rate ? Infinity : 128);
  const shown = envelopes.map((values) => values.slice(-length));
  const step = rate ? 1e6 / rate : 1;
  const across = { label: rate ? "time (µs)" : "sample", min: 0, max: length * step };
  const plot = new Plot(canvas, across, { label: "|x|", min: 0, max: roundUp(extent(shown, [0, 1])[1]) }, numbered("antenna", shown.length));
  shown.forEach((values, antenna) => plot.line((k) => k * step, values, seriesColour(antenna)));
}

/**
 * One scale for both axes keeps a circle round.
 * @param {HTMLCanvasElement} canvas
 * @param {number} reach
 * @param {LegendEntry[]} legend
 * @returns {Plot}
 */
function complexPlane(canvas, reach, legend) {
  const [wide, tall] = [reach * Math.max(1, aspect(canvas)), reach * Math.max(1, 1 / aspect(canvas))];
  return new Plot(canvas, { label: "I", min: -wide, max: wide }, { label: "Q", min: -tall, max: tall }, legend);
}

/**
 * @param {Series[]} series
 * @returns {number} the greatest magnitude
 */
function reachOf(series) {
  const [least, greatest] = extent(series, [-1, 1]);
  return Math.max(-least, greatest);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Waveform} waveform
 */
export function drawPlane(canvas, { i, q }) {
  const plot = complexPlane(canvas, roundUp(reachOf([...i, ...q])), numbered("antenna", i.length));
  q.forEach((values, antenna) => plot.dots((k) => i[antenna][k], values, seriesColour(antenna), { alpha: 0.6 }));
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Plane} plane
 */
export function drawConstellation(canvas, { i, q, points_i, points_q }) {
  const legend = [{ name: "received", colour: theme("muted") }, ...legendOf(["points"])];
  const plot = complexPlane(canvas, roundUp(1.3 * reachOf([points_i, points_q])), legend);
  plot.dots((k) => i[k], q, theme("muted"), { alpha: 0.35 });
  plot.dots((m) => points_i[m], points_q, seriesColour(0), { radius: points_i.length > 16 ? 3.5 : 6, hollow: true });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace[]} traces
 */
export function drawTraces(canvas, traces) {
  const [least, greatest] = extent(traces.map((trace) => trace.values), [0, 1]);
  const pad = (greatest - least || Math.abs(greatest) || 1) / 10;
  const across = { label: "item", min: 0, max: traces[0].values.length };
  const plot = new Plot(canvas, across, { label: "value", min: least - pad, max: greatest + pad }, legendOf(traces.map((trace) => trace.name)));
  traces.forEach(({ values }, i) => plot.line((k) => k, values, seriesColour(i), { steps: true, alpha: 0.85 }));
}

/**
 * Plots one receive antenna's amplitudes against another's. The levels of
 * each pattern of transmit antennas then lie on a ray from the origin.
 * @param {HTMLCanvasElement} canvas
 * @param {Amplitudes} amplitudes
 * @param {number[]} pair the two receive antennas
 */
export function drawAmplitudes(canvas, { received, rays, patterns, levels, equalised }, pair) {
  const expected = rays.map((row) => (equalised ? [1] : row).map((gain) => levels.map((level) => level * (gain ?? 0))));
  const [i, j] = received.length > 1 ? pair : [0, 0];
  /** @type {(antenna: number) => Axis} */
  const axis = (antenna) => ({
    label: `${equalised ? "|r| / |h|" : "|r|"} at receive antenna ${antenna}`,
    min: 0,
    max: roundUp(equalised ? 1.25 * levels[levels.length - 1] : 1.03 * extent([...expected[antenna], received[antenna]], [0, 1])[1]),
  });
  const points = legendOf(equalised ? ["levels"] : patterns?.map((antennas) => `tx ${antennas.join("+")}`) ?? ["words"]);
  const legend = [{ name: "received", colour: theme("muted") }, ...points];
  const single = received.length === 1;
  const plot = new Plot(canvas, single ? { label: "symbol", min: 0, max: received[0].length } : axis(i), axis(j), legend);
  plot.dots((k) => (single ? k : received[i][k]), received[j], theme("muted"), { alpha: 0.35 });
  expected[j].forEach((heights, n) => {
    const colour = seriesColour(patterns ? n : 0);
    if (single) {
      for (const height of heights) plot.line((end) => end * received[0].length, [height, height], colour);
      return;
    }
    const places = expected[i][n];
    if (patterns) plot.line((end) => end * places[places.length - 1], [0, heights[heights.length - 1]], colour, { width: 1, alpha: 0.4 });
    plot.dots((m) => places[m], heights, colour, { radius: levels.length > 8 ? 3 : 6, hollow: true });
  });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Amplitudes} amplitudes
 */
export function drawGains(canvas, { gains }) {
  /** @type {Axis} */
  const across = { label: "receive antenna", min: -0.5, max: gains.length - 0.5, ticks: gains.map((_, i) => [i, String(i)]) };
  const up = { label: "|h|", min: 0, max: roundUp(Math.max(2, 1.1 * extent(gains, [0, 1])[1])) };
  const plot = new Plot(canvas, across, up, numbered("tx", gains[0].length));
  const width = 0.7 / gains[0].length;
  gains.forEach((row, i) => row.forEach((gain, n) => plot.bar(i - 0.35 + n * width, i - 0.35 + (n + 1) * width, gain ?? 0, seriesColour(n))));
}

/**
 * @param {number[]} seconds
 * @returns {Axis}
 */
function timeAxis(seconds) {
  return { label: "time (s)", min: seconds[0], max: Math.max(seconds[seconds.length - 1], 0.01) };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {number[]} seconds
 * @param {SnrHistory[]} snrs
 */
export function drawSnrs(canvas, seconds, snrs) {
  const [least, greatest] = extent(snrs.flatMap((snr) => [snr.latest, snr.mean]), [0, 30]);
  const up = { label: "dB", min: 5 * Math.floor(least / 5 - 0.2), max: 5 * Math.ceil(greatest / 5 + 0.2) };
  const plot = new Plot(canvas, timeAxis(seconds), up, legendOf(snrs.map((snr) => snr.block)));
  snrs.forEach(({ latest, mean }, i) => {
    plot.dots((k) => seconds[k], latest, seriesColour(i), { radius: 1.8, alpha: 0.45 });
    plot.line((k) => seconds[k], mean, seriesColour(i), { width: 2.2 });
  });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {number[]} seconds
 * @param {ErrorHistory[]} counters
 * @param {string} unit what is counted
 */
export function drawErrors(canvas, seconds, counters, unit) {
  // A rate of zero has no place on a logarithmic axis.
  const rates = counters.map(({ overall, recent }) => [overall, recent].map((values) => values.map((rate) => rate || null)));
  const [least, greatest] = extent(rates.flat(), [1e-3, 0.5]);
  const up = { label: `errors per ${unit}`, log: true, min: 10 ** Math.floor(Math.log10(least) - 0.2), max: 10 ** Math.min(0, Math.ceil(Math.log10(greatest) + 0.2)) };
  const plot = new Plot(canvas, timeAxis(seconds), up, legendOf(counters.map((counter) => counter.block)));
  rates.forEach(([overall, recent], i) => {
    plot.dots((k) => seconds[k], recent, seriesColour(i), { radius: 1.8, alpha: 0.45 });
    plot.line((k) => seconds[k], overall, seriesColour(i), { width: 2.2 });
  });
}
