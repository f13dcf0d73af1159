// What the coverage page has beyond the style of report.html.
import {style as reportStyle} from '../html/style.ts';

const frame = `
body { display: grid; height: 100vh; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) }
header { border-bottom: 1px solid var(--line) }
.measured { padding: 0 20px 6px; font-size: 13px; color: var(--soft) }
.views { display: flex; gap: 4px; padding: 0 10px }
.views a { padding: 6px 10px; color: inherit; font-weight: 600; text-decoration: none }
.views [aria-current] { box-shadow: inset 0 -2px var(--accent) }
main:focus-visible, .source:focus-visible { outline: 0 }
main a:not(:hover) { text-decoration: none }
article { max-width: 1300px; margin: 0 auto }
article h2 { display: block }
.facts { margin-top: 4px; font-size: 13px; color: var(--soft); overflow-wrap: anywhere }
.cases { margin-top: 6px; padding-left: 18px; font-size: 12px; overflow-wrap: anywhere }
`;

const list = `
.find { display: flex; gap: 12px; align-items: center; margin: 12px 0 4px; font-size: 13px; color: var(--soft) }
.find input { width: 28em; color: var(--ink) }
.list thead th { position: sticky; top: 0; padding: 0; background: var(--page); text-align: right; white-space: nowrap }
.list thead button { border: 0; padding: 6px 8px; font-size: 12px; font-weight: 600 }
.list thead th:first-child { text-align: left }
.list [aria-sort] { color: var(--ink) }
.list [aria-sort=ascending] button::after { content: " ▲" }
.list [aria-sort=descending] button::after { content: " ▼" }
.list tbody tr { border-top: 1px solid var(--line) }
.list tbody tr:hover { background: var(--panel) }
.list tbody th { padding: 4px 8px; cursor: auto }
.list tbody th small { margin-left: 12px }
.list td { width: 7em; padding: 4px 8px; text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.bar { display: inline-block; width: 100px; height: 8px; margin-left: 10px; background: color-mix(in srgb, var(--bad) 22%, var(--page)) }
.bar span { display: block; height: 100%; background: var(--good) }
`;

const file = `
main:has(.file) { display: grid; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) clamp(260px, 26%, 440px); overflow: hidden }
.file { grid-column: 1 / -1; max-width: none; margin: 0; padding: 10px 20px; border-bottom: 1px solid var(--line) }
.source { overflow: auto; font: 12px/1.55 var(--mono) }
.line { display: flex; scroll-margin: 30vh; content-visibility: auto; contain-intrinsic-size: auto 1.55em }
.line a { flex: none; width: 20ch; padding-right: 1ch; white-space: pre; color: var(--soft); user-select: none }
.line code { min-width: 0; white-space: pre-wrap; overflow-wrap: anywhere }
.line.good, .line.bad { background: var(--tint) }
.line.good a, .line.bad a { color: var(--c) }
.line[aria-current] { outline: 2px solid var(--accent); outline-offset: -2px }
aside { display: grid; grid-template-rows: repeat(2, minmax(0, 1fr)); border-left: 1px solid var(--line); background: var(--panel); font-size: 13px }
aside section { overflow: auto; padding: 12px 16px }
aside section + section { border-top: 1px solid var(--line) }
.function { display: flex; justify-content: space-between; gap: 12px; font: 12px/1.7 var(--mono); overflow-wrap: anywhere }
.function small { flex: none; color: var(--c) }
`;

export const style = [reportStyle, frame, list, file].join('');
