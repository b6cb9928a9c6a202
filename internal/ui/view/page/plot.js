// Axes, lines, dots and bars on a canvas.

/** @typedef {import("./types.js").Series} Series */
/** @typedef {{label: string, min: number, max: number, log?: boolean, ticks?: [number, string][]}} Axis */
/** @typedef {{name: string, colour: string}} LegendEntry */

const MARGIN = { left: 52, right: 10, top: 20, bottom: 34 };
const LEGEND_LINE = 13;
const FONT = "11px system-ui, sans-serif";
const SERIES_COLOURS = 8;

/**
 * @param {string} name a colour of the style sheet
 * @returns {string}
 */
export function theme(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * @param {number} index
 * @returns {string}
 */
export function seriesColour(index) {
  return theme(`series${index % SERIES_COLOURS}`);
}

/**
 * Returns the least and greatest value, or the fallback if there are none.
 * @param {Series[]} series
 * @param {[number, number]} fallback
 * @returns {[number, number]}
 */
export function extent(series, fallback) {
  const values = series.flat().flatMap((x) => x ?? []);
  return values.length === 0 ? fallback : [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/**
 * Rounds up to one of a few round numbers, so that axes seldom jump.
 * @param {number} x
 * @param {number[]} [choices]
 * @returns {number}
 */
export function roundUp(x, choices = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]) {
  if (!(x > 0)) return 1;
  const decade = 10 ** Math.floor(Math.log10(x));
  return decade * (choices.find((choice) => choice * decade >= x) ?? 10);
}

/**
 * @param {Axis} axis
 * @returns {[number, string][]}
 */
function ticksOf(axis) {
  if (axis.ticks) return axis.ticks;
  const [low, high] = axis.log ? [Math.log10(axis.min), Math.log10(axis.max)] : [axis.min, axis.max];
  const step = Math.max(axis.log ? 1 : 0, roundUp((high - low) / 6, [1, 2, 5, 10]));
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => {
    const at = Number(((first + i) * step).toPrecision(9));
    return axis.log ? [10 ** at, at === 0 ? "1" : `1e${at}`] : [at, String(at)];
  });
}

/**
 * Clears a canvas, and sizes it to the screen's pixels.
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
function prepare(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, textAlign: "center", textBaseline: "middle", lineJoin: "round", fillStyle: theme("muted") });
  canvas.setAttribute("role", "img");
  return pen;
}

/**
 * Returns the width over the height of the area within the axes.
 * @param {HTMLCanvasElement} canvas
 * @returns {number}
 */
export function aspect(canvas) {
  return Math.max(1, canvas.clientWidth - MARGIN.left - MARGIN.right) / (canvas.clientHeight - MARGIN.top - MARGIN.bottom);
}

/**
 * Says why there is no plot.
 * @param {HTMLCanvasElement} canvas
 * @param {string} reason
 */
export function blank(canvas, reason) {
  prepare(canvas).fillText(reason, canvas.clientWidth / 2, canvas.clientHeight / 2);
  canvas.ariaLabel = reason;
}

/** A pair of axes, which takes over a canvas. */
export class Plot {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Axis} across
   * @param {Axis} up
   * @param {LegendEntry[]} legend
   */
  constructor(canvas, across, up, legend) {
    this.pen = prepare(canvas);
    this.across = across;
    this.up = up;
    this.right = canvas.clientWidth - MARGIN.right;
    this.bottom = canvas.clientHeight - MARGIN.bottom;
    canvas.ariaLabel = `${up.label} against ${across.label}`;
    this.top = MARGIN.top + LEGEND_LINE * this.#drawLegend(legend);
    this.#drawAxes();
    this.pen.beginPath();
    this.pen.rect(MARGIN.left, this.top, this.right - MARGIN.left, this.bottom - this.top);
    this.pen.clip();
  }

  /** @param {number} value */
  #x(value) {
    return MARGIN.left + ((value - this.across.min) / (this.across.max - this.across.min)) * (this.right - MARGIN.left);
  }

  /** @param {number} value */
  #y(value) {
    const { min, max, log } = this.up;
    const share = log ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min);
    return this.bottom - share * (this.bottom - this.top);
  }

  #drawAxes() {
    const { pen } = this;
    const [width, height] = [this.right - MARGIN.left, this.bottom - this.top];
    const [acrossTicks, upTicks] = [ticksOf(this.across), ticksOf(this.up)];
    Object.assign(pen, { fillStyle: theme("grid"), textAlign: "center" });
    for (const [at] of acrossTicks) pen.fillRect(Math.round(this.#x(at)), this.top, 1, height);
    for (const [at] of upTicks) pen.fillRect(MARGIN.left, Math.round(this.#y(at)), width, 1);
    pen.strokeStyle = theme("rule");
    pen.strokeRect(MARGIN.left + 0.5, this.top + 0.5, width, height);
    pen.fillStyle = theme("muted");
    for (const [at, text] of acrossTicks) pen.fillText(text, this.#x(at), this.bottom + 11);
    pen.fillText(this.across.label, MARGIN.left + width / 2, this.bottom + 27);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(this.up.label, -this.top - height / 2, 7);
    pen.restore();
    pen.textAlign = "right";
    for (const [at, text] of upTicks) pen.fillText(text, MARGIN.left - 5, this.#y(at), MARGIN.left - 20);
  }

  /**
   * @param {LegendEntry[]} legend
   * @returns {number} how many more lines than one it took
   */
  #drawLegend(legend) {
    const { pen } = this;
    let [x, line] = [MARGIN.left, 0];
    pen.textAlign = "left";
    for (const { name, colour } of legend.slice(0, SERIES_COLOURS + 1)) {
      const width = pen.measureText(name).width + 11;
      if (x > MARGIN.left && x + width > this.right) [x, line] = [MARGIN.left, line + 1];
      pen.fillStyle = colour;
      pen.fillRect(x, 5 + line * LEGEND_LINE, 8, 8);
      pen.fillStyle = theme("muted");
      pen.fillText(name, x + 11, 10 + line * LEGEND_LINE, this.right - x - 11);
      x += width + 8;
    }
    return line;
  }

  /**
   * Stretches a picture over the area within the axes.
   * @param {ImageData} pixels
   */
  image(pixels) {
    const source = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
    source.getContext("2d")?.putImageData(pixels, 0, 0);
    this.pen.imageSmoothingEnabled = false;
    this.pen.drawImage(source, MARGIN.left, this.top, this.right - MARGIN.left, this.bottom - this.top);
  }

  /**
   * Joins the values, with a break at each null.
   * @param {(index: number) => number} xAt
   * @param {Series} values
   * @param {string} colour
   * @param {{width?: number, alpha?: number, steps?: boolean}} style
   */
  line(xAt, values, colour, { width = 1.3, alpha = 1, steps = false } = {}) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineCap: "round" });
    pen.beginPath();
    values.forEach((value, i) => {
      if (value === null) return;
      const [x, y] = [this.#x(xAt(i)), this.#y(value)];
      if (i === 0 || values[i - 1] === null) pen.moveTo(x, y);
      pen.lineTo(x + 0.01, y);
      if (steps) pen.lineTo(this.#x(xAt(i + 1)), y);
    });
    pen.stroke();
  }

  /**
   * @param {(index: number) => number | null} xAt
   * @param {Series} values
   * @param {string} colour
   * @param {{radius?: number, alpha?: number, hollow?: boolean}} style
   */
  dots(xAt, values, colour, { radius = 1.5, alpha = 1, hollow = false } = {}) {
    const { pen } = this;
    Object.assign(pen, { fillStyle: colour, globalAlpha: alpha, strokeStyle: colour, lineWidth: 1.5 });
    values.forEach((value, i) => {
      const x = xAt(i);
      if (value === null || x === null) return;
      pen.beginPath();
      pen.arc(this.#x(x), this.#y(value), radius, 0, 2 * Math.PI);
      if (hollow) pen.stroke();
      else pen.fill();
    });
  }

  /**
   * Draws a bar, with its value on top if there is room.
   * @param {number} from
   * @param {number} to
   * @param {number} value
   * @param {string} colour
   */
  bar(from, to, value, colour) {
    const { pen } = this;
    const [left, width, top] = [this.#x(from), this.#x(to) - this.#x(from), this.#y(value)];
    pen.fillStyle = colour;
    pen.fillRect(left, top, width * 0.92, this.bottom - top);
    Object.assign(pen, { fillStyle: theme("ink"), textAlign: "center" });
    if (width > 28) pen.fillText(value.toFixed(2), left + width * 0.46, top - 7);
  }
}
