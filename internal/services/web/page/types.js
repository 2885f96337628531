// What the API sends, as far as the page uses it. internal/api/openapi.yaml defines each.

/**
 * @typedef {'viewer' | 'operator' | 'engineer'} Role
 * @typedef {{name: string, role: Role, host: string}} Identity
 * @typedef {{file?: string, line?: number, column?: number, warning?: boolean, message: string}} Problem
 *
 * @typedef {{state: 'RUN' | 'STOP' | 'FAULT', cause: string, plan: string, project: string, simulated: boolean,
 *   realTime: boolean, forced?: string[], owed: Debt[],
 *   devices: {name: string, ok: boolean, simulated: boolean, disabled: boolean}[]}} Status
 * @typedef {{device: string, tags: string[], removed?: boolean, message?: string}} Debt
 * @typedef {{state: string, unreached?: string[]}} Transition
 *
 * @typedef {{tag: string, value: boolean | number | string, text: string, quality: 'initial' | 'good' | 'bad',
 *   time: string, forced: boolean, type: string, direction: string, unit?: string, alias?: string, device?: string,
 *   address?: string, description?: string, owner?: string, min?: string, max?: string, enum?: string[],
 *   reason?: string}} Tag
 * @typedef {{full: boolean, tags: Tag[]}} Changes
 *
 * @typedef {{name: string, ok: boolean, message: string, counters?: Record<string, number>, parent?: string,
 *   description: string, driver: string, simulated?: boolean, disabled?: boolean, task: string, line: number, tags: number, health: string,
 *   diagnosis?: string[], params?: {name: string, value: string, given?: boolean}[]}} Device
 * @typedef {{address: string, detail?: string, device?: string, params?: Record<string, string>}} Found
 *
 * @typedef {{p50: number, p99: number, max: number}} Quantiles
 * @typedef {{name: string, type: string, intervalUs: number, priority: number, watchdogUs?: number, programs?: string[],
 *   cycles: number, overruns: number, latencyUs: Quantiles, execUs: Quantiles, latencyHistogram?: number[],
 *   execHistogram?: number[]}} Task
 *
 * @typedef {[number, ...(number | null)[]]} Row the cycle's start in µs, then each tag's value
 * @typedef {{task: string, intervalUs: number, rows: Row[], lost?: number}} Samples
 * @typedef {{time: string, device: string, sent: boolean, hex: string, text?: string, lost?: number}} Frame
 * @typedef {{time: string, level: 'info' | 'warning' | 'error', text: string}} LogEvent
 * @typedef {{time: string, who: string, from?: string, action: string, target?: string, value?: string,
 *   error?: string}} AuditEntry
 *
 * @typedef {{file: string, name: string, vendor: string, version: string, noDriver?: string, builtIn?: boolean,
 *   needs?: string[], offers?: string[]}} Description
 * @typedef {{devices: Description[], warnings?: Problem[]}} Catalogue
 * @typedef {{path: string, text?: string, revision?: string, remove?: boolean}} ProjectFile
 * @typedef {{kind: string, name: string, change: 'added' | 'removed' | 'changed', detail?: string, effect?: string,
 *   value?: string}} Change
 * @typedef {{changes: Change[], owed?: Debt[]}} Reloaded
 * @typedef {{ok: boolean, problems?: Problem[], changes?: Change[]}} Preview
 */

/**
 * One tab of the page. All that `show` starts ends with its signal.
 * @typedef {{element: HTMLElement, role?: Role, show: (signal: AbortSignal, params: URLSearchParams) => void}} View
 */

export {};
