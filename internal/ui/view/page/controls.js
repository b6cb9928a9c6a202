// The sliders and fields of --control.

import { element, find, setText } from "./dom.js";

/** @typedef {import("./types.js").Control} Control */

const SLIDER_STEPS = 200;
const DB_EITHER_WAY = 30;
const HZ_EITHER_WAY = 20e3;
const RADIO_GAINS = { min: 0, max: 31, step: 0.5 }; // of a USRP-2920; a higher gain widens them
const CARRIER_ABOVE = 1e7; // a number this large is a frequency, and is trimmed rather than scaled

/**
 * Returns a slider's range: around the value, and within the limits.
 * @param {Control} control
 * @param {number} value
 * @returns {{min: number, max: number, step: number}}
 */
function rangeOf({ name, limits }, value) {
  if (/gain$/.test(name) && value >= 0) return { ...RADIO_GAINS, max: value > RADIO_GAINS.max ? value + DB_EITHER_WAY : RADIO_GAINS.max };
  let reach = Math.abs(value) || 1;
  if (/_db$|gain$/.test(name)) reach = DB_EITHER_WAY;
  else if (Math.abs(value) >= CARRIER_ABOVE) reach = HZ_EITHER_WAY;
  else if (/_hz$|freq(uency)?$/.test(name)) reach = Math.max(reach, HZ_EITHER_WAY);
  else if (/_deg$/.test(name)) reach = 180;
  const step = 10 ** Math.round(Math.log10((2 * reach) / SLIDER_STEPS));
  /** @type {(x: number) => number} */
  const onStep = (x) => Number((step * Math.round(x / step)).toPrecision(12));
  return { min: Math.max(onStep(value - reach), limits[0] ?? -Infinity), max: Math.min(onStep(value + reach), limits[1] ?? Infinity), step };
}

/** One setting: a box to tick, or a field and for a number also a slider. */
class Row {
  #field = Object.assign(document.createElement("input"), { type: "text" });
  #slider = Object.assign(document.createElement("input"), { type: "range" });
  #sending = false;
  /** @type {string | undefined} the latest wish, while an earlier one is on its way */
  #next;

  /** @param {Control} control */
  constructor(control) {
    this.control = control;
    this.inForce = control.value;
    this.label = element("label", [element("span", [control.name]), this.#slider, this.#field]);
    this.label.title = `${control.name}: ${control.help}`;
    for (const input of [this.#slider, this.#field]) Object.assign(input, { name: control.name, ariaLabel: control.name });
    this.#slider.addEventListener("input", () => this.#send((this.#field.value = this.#slider.value)));
    const isSwitch = ["true", "false"].includes(control.value);
    if (isSwitch) this.#field.type = "checkbox";
    this.#field.addEventListener("change", () => this.#send(isSwitch ? String(this.#field.checked) : this.#field.value));
    this.#display();
  }

  #display() {
    const text = this.inForce.replace(/^\[([^,]+)\]$/, "$1"); // one value stands for all antennas
    const value = Number(text);
    Object.assign(this.#field, { value: text, checked: text === "true" });
    this.#slider.hidden = !Number.isFinite(value);
    const inRange = this.#slider.min !== "" && value >= Number(this.#slider.min) && value <= Number(this.#slider.max);
    if (!this.#slider.hidden) Object.assign(this.#slider, inRange ? {} : rangeOf(this.control, value), { value });
  }

  /** @param {string} value */
  async #send(value) {
    this.#next = value;
    if (this.#sending) return;
    this.#sending = true;
    while (this.#next !== undefined) {
      const wish = this.#next;
      this.#next = undefined;
      const answer = await fetch("set", { method: "POST", body: new URLSearchParams({ name: this.control.name, value: wish }) }).catch(() => undefined);
      setText("#refusal", answer?.ok ? "" : (await answer?.text()) ?? "smflow cannot be reached.");
      if (answer?.ok) this.inForce = wish;
    }
    this.#sending = false;
    this.#display();
  }

  /**
   * Follows changes that came from elsewhere, unless the user is at work on this row.
   * @param {string | undefined} value
   * @param {boolean} running
   */
  show(value, running) {
    this.#field.disabled = this.#slider.disabled = !running;
    if (value === undefined || value === this.inForce || this.#sending || document.activeElement === this.#field) return;
    this.inForce = value;
    this.#display();
  }
}

/**
 * @param {Control[] | null} controls null in a view that is read-only
 * @returns {(changes: Record<string, string>, running: boolean) => void} keeps the controls up to date
 */
export function buildControls(controls) {
  const rows = (controls ?? []).map((control) => new Row(control));
  /** @type {(ofBlocks: boolean) => HTMLElement[]} */
  const labels = (ofBlocks) => rows.filter((row) => row.control.name.includes(".") === ofBlocks).map((row) => row.label);
  find("#controls", HTMLElement).hidden = controls === null;
  find("#controls > div", HTMLElement).replaceChildren(...labels(false));
  find("#controls details div", HTMLElement).replaceChildren(...labels(true));
  Object.assign(find("#controls details", HTMLElement), { hidden: labels(true).length === 0, open: labels(false).length === 0 });
  setText("#controls small", rows.length > 0 ? "a field takes values beyond its slider's range" : "This flowgraph has no live parameters.");
  return (changes, running) => {
    for (const row of rows) row.show(Object.hasOwn(changes, row.control.name) ? changes[row.control.name] : undefined, running);
  };
}
