// Remembers spectra, for the waterfall and the peak hold.

/** @typedef {import("./types.js").Picture} Picture */
/** @typedef {import("./types.js").Series} Series */

const KEPT_ROWS = 184; // about one for each pixel of the plot

export class SpectrumHistory {
  /** @type {Series[]} the newest first */
  rows = [];
  /** @type {number[]} */
  peaks = [];
  #lastCapture = -1;

  /** @param {Picture | null | undefined} picture */
  add(picture) {
    if (!picture?.waveform?.rows || picture.from === this.#lastCapture) return;
    this.#lastCapture = picture.from;
    for (const row of picture.waveform.rows) {
      this.rows.unshift(row);
      this.peaks = row.map((level, bin) => Math.max(level ?? -Infinity, this.peaks[bin] ?? -Infinity));
    }
    this.rows.splice(KEPT_ROWS);
  }
}
