// What the gateway sends, as far as the page uses it. Only the type checker reads this file;
// api/v1/openapi.json has the whole of it.

/**
 * A key that the pack does not report is absent.
 * @typedef {object} Reading
 * @property {number} [address]
 * @property {number} [voltage_v]
 * @property {number} [current_a] Positive while charging.
 * @property {number} [power_w]
 * @property {number} [soc_pct]
 * @property {number} [soh_pct]
 * @property {number} [remaining_ah]
 * @property {number} [full_ah]
 * @property {number} [design_ah]
 * @property {number} [cycles]
 * @property {number[]} [cells_v]
 * @property {number} [cell_max_v]
 * @property {number} [cell_max_number]
 * @property {number} [cell_min_v]
 * @property {number} [cell_min_number]
 * @property {number[]} [balancing]
 * @property {number[]} [temperatures_c]
 * @property {number} [temperature_max_c]
 * @property {number} [temperature_min_c]
 * @property {number[]} [mosfet_temperatures_c]
 * @property {number} [ambient_temperature_c]
 * @property {boolean} [charge_fet]
 * @property {boolean} [discharge_fet]
 * @property {unknown[]} [alarms]
 * @property {Record<string, string | undefined>} [info]
 * @property {Record<string, unknown>} [vendor]
 */

/** @typedef {"info" | "notice" | "warning" | "critical"} Severity */

/**
 * @typedef {object} Pack
 * @property {string} id
 * @property {string} name
 * @property {boolean} online
 * @property {Reading | null} reading
 * @property {boolean} stale
 * @property {number | null} age_s
 * @property {string} time When the gateway made this.
 * @property {string | null} last_seen
 * @property {string} link
 * @property {string | null} protocol
 * @property {boolean} simulated
 * @property {string[]} controls
 * @property {string[]} unknown_holds
 * @property {{known: string | null, found: string, difference: string} | null} replacement
 * @property {{kind: string, severity: Severity, description: string}[]} alarms The worst first.
 * @property {string[]} cautions
 * @property {number | null} time_to_full_s
 * @property {number | null} time_to_empty_s
 * @property {number | null} energy_in_kwh
 * @property {number | null} energy_out_kwh
 * @property {Health} health
 * @property {number} received When it was made, by the browser's clock. The page adds this.
 */

/**
 * @typedef {object} Health
 * @property {number} interval_s
 * @property {number} polls
 * @property {number} failed_polls
 * @property {number | null} poll_s
 * @property {string | null} error
 */

/** @typedef {{pack: string, number: number | null, voltage_v: number}} BankCell */

/**
 * @typedef {object} Bank
 * @property {string} id
 * @property {string} name
 * @property {string[]} packs
 * @property {number} packs_online
 * @property {boolean} complete
 * @property {boolean} stale
 * @property {string[]} cautions
 * @property {number | null} voltage_v
 * @property {number | null} current_a
 * @property {number | null} power_w
 * @property {number | null} soc_pct
 * @property {number | null} remaining_ah
 * @property {number | null} capacity_ah
 * @property {BankCell | null} cell_min
 * @property {BankCell | null} cell_max
 */

/**
 * @typedef {object} Gateway
 * @property {string} name
 * @property {string} version
 * @property {string} time
 * @property {boolean} demo
 * @property {boolean} takes_commands
 * @property {string[]} problems
 * @property {Bank[]} banks
 */

/**
 * @typedef {object} LogEvent
 * @property {string} time
 * @property {string} [pack]
 * @property {string} kind
 * @property {Severity} severity
 * @property {string} message
 * @property {string} [alarm] The kind of the alarm that began or ended.
 */

/**
 * @typedef {object} Outcome
 * @property {string | null} from
 * @property {string} to
 * @property {string} status
 * @property {string | null} detail
 */

/**
 * The mean of each measure is under its key, and its extremes under `KEY_min` and `KEY_max`.
 * @typedef {{time: number, followsGap: boolean, values: Record<string, number | undefined>}} Point
 */

/** @typedef {{from: number, to: number}} Period Milliseconds, by the gateway's clock. */
/** @typedef {Period & {points: Point[], gaps: Period[], simulated: boolean}} History */

export {};
