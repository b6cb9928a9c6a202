// What the server sends. The Go types of the same names say what each field means.

/** @typedef {(number | null)[]} Series */
/** @typedef {{name: string, type: string, idle: boolean, live: boolean}} Block */
/** @typedef {{from: string, to: string, probe: string, loops: boolean}} Connection */
/** @typedef {{name: string, help: string, value: string, limits: Series}} Control */

/**
 * @typedef {object} Outline
 * @property {string} run
 * @property {string} name
 * @property {string} description
 * @property {Record<string, string>} vars
 * @property {Block[]} blocks
 * @property {Connection[]} connections
 * @property {Control[] | null} controls
 * @property {string} antennas
 * @property {string} detector
 */

/** @typedef {{rate: number, spectra: Series[], rows: Series[] | null, i: Series[], q: Series[]}} Waveform */
/** @typedef {{i: Series, q: Series, points_i: Series, points_q: Series, needs_phase: boolean}} Plane */
/** @typedef {{name: string, values: Series}} Trace */

/**
 * @typedef {object} Amplitudes
 * @property {Series[]} received
 * @property {Series[]} gains
 * @property {Series[]} rays
 * @property {number[][] | null} patterns null for a codebook
 * @property {number[]} levels
 * @property {boolean} equalised
 * @property {Series} snr
 * @property {Plane} [plane]
 */

/**
 * @typedef {object} Picture
 * @property {string} item
 * @property {number} lanes
 * @property {number} from
 * @property {number} age
 * @property {Waveform} [waveform]
 * @property {Amplitudes} [amplitudes]
 * @property {Trace[]} [traces]
 * @property {string[]} [records]
 */

/**
 * @typedef {object} Totals
 * @property {number} symbols
 * @property {number} symbol_errors
 * @property {number} bits
 * @property {number} bit_errors
 * @property {{ser: number, resolution: number}} [predicted]
 * @property {number} [words]
 * @property {number} [word_errors]
 * @property {number} [frames_found]
 * @property {number} [frames_lost]
 */

/** @typedef {{code: string, text: string, corrected?: boolean}} Finding */
/** @typedef {{block: string, per_second: number, busy: number, unused: boolean}} Load */
/** @typedef {{block: string, latest: Series, mean: Series}} SnrHistory */
/** @typedef {{block: string, overall: Series, recent: Series, totals: Totals, since: number}} ErrorHistory */
/** @typedef {{block: string, faults: number, status: Record<string, number>}} RadioStatus */

/**
 * @typedef {object} State
 * @property {"running" | "finished" | "failed"} status
 * @property {string} failure
 * @property {string[]} notes
 * @property {Finding[]} findings
 * @property {Record<string, string>} changes
 * @property {number[]} seconds
 * @property {Load[]} loads
 * @property {string[]} results
 * @property {SnrHistory[]} snrs
 * @property {ErrorHistory[]} counters
 * @property {RadioStatus[]} radios
 * @property {Record<string, Picture | null>} probes
 */

export {};
