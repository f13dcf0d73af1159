// A tone or a kind of event sets --c, and whatever shows one is coloured by that.
const colors = `
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f6f7f9; --line: #dde1e7; --ink: #1a202b; --soft: #5b6575; --accent: #2457d6;
  --good: #13773a; --bad: #c8202f; --warn: #935f00; --info: #2457d6;
  --serial: #0b7285; --debug: #6b7280; --uefi: #7338c9; --usb: #b4500a; --frame: #1f7a3d;
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #11151c; --panel: #181d26; --line: #2b3340; --ink: #e1e6ee; --soft: #96a1b2; --accent: #7aa5ff;
    --good: #4cc776; --bad: #ff7680; --warn: #e5b043; --info: #7aa5ff;
    --serial: #4cc9dd; --debug: #96a1b2; --uefi: #bd9bff; --usb: #f5a05c; --frame: #6fd28d;
  }
}
.good { --c: var(--good) } .bad, .failure { --c: var(--bad) } .warn { --c: var(--warn) }
.info { --c: var(--info) } .quiet { --c: var(--soft) } .step { --c: var(--accent) }
.serial { --c: var(--serial) } .debug { --c: var(--debug) } .uefi { --c: var(--uefi) }
.usb { --c: var(--usb) } .frame { --c: var(--frame) }
.base { --c: var(--info) } .head { --c: var(--bad) }
* { --tint: color-mix(in srgb, var(--c) 11%, var(--page)) }
`;

const frame = `
* { box-sizing: border-box; scrollbar-width: thin }
[hidden] { display: none !important }
body {
  margin: 0; height: 100vh; background: var(--page); color: var(--ink);
  font: 14px/1.45 system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", "Liberation Sans", sans-serif;
  display: grid; grid-template: auto minmax(0, 1fr) / clamp(380px, 36%, 620px) minmax(0, 1fr);
}
h1, h2, h3, h4, p, pre, dl, dd, ul, figure { margin: 0 }
pre, code, kbd { font: 12px/1.55 var(--mono) }
pre { white-space: pre-wrap; overflow-wrap: anywhere }
small { color: var(--soft); font-size: inherit; font-weight: 400 }
a { color: var(--accent) }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px }
button, select, input[type=search] {
  font: inherit; font-size: 13px; color: inherit; background: var(--page);
  border: 1px solid var(--line); border-radius: 6px; padding: 4px 10px; min-width: 0;
}
button { cursor: pointer }
button:hover { border-color: var(--soft) }
.empty, #no-script { padding: 32px; color: var(--soft); text-align: center; grid-column: 1 / -1 }
.notice { --c: var(--warn); background: var(--tint); color: var(--c); padding: 6px 20px }
#missing { position: fixed; inset: auto 0 0; padding-block: 12px; border-top: 1px solid var(--c) }
#missing button { float: right; margin-block: -4px }

header { grid-column: 1 / -1 }
.banner { display: flex; flex-wrap: wrap; gap: 6px 32px; align-items: center; padding: 12px 20px }
h1 { font-size: 18px; font-weight: 600; margin-right: auto }
h1 span {
  font: 700 15px var(--mono); color: var(--page); background: var(--c);
  padding: 4px 9px; border-radius: 6px; margin-right: 8px; vertical-align: 1px;
}
.banner > a { font-weight: 600 }
dl { display: flex; flex-wrap: wrap; gap: 4px 24px }
dt { font-size: 11px; color: var(--soft) }
dd { font: 12px/1.5 var(--mono); overflow-wrap: anywhere }
.shares { display: flex; gap: 2px; height: 4px }
.shares span { background: var(--c); min-width: 6px }
.shares .quiet { opacity: .4 }
`;

const scenarios = `
nav { display: flex; flex-direction: column; min-height: 0; background: var(--panel); border-right: 1px solid var(--line) }
.filters { display: grid; grid-template-columns: minmax(0, 1fr); gap: 8px; padding: 12px 16px; border-bottom: 1px solid var(--line) }
.filters > div { display: flex; gap: 6px }
.filters input { flex: 1 }
.filters select { max-width: 45% }
.chips { flex-wrap: wrap; align-items: center }
.chips output { margin-left: auto; font-size: 12px; font-weight: 600 }
.chip, .badge { display: inline-flex; gap: 6px; color: var(--c); background: var(--tint); font-weight: 600; white-space: nowrap }
.chip { border-radius: 99px; padding: 2px 10px; font-size: 12px; border-color: color-mix(in srgb, var(--c) 30%, transparent) }
.chip[aria-pressed=true] { background: var(--c); color: var(--page) }
.badge { border-radius: 5px; padding: 2px 8px; font-size: 12px }
.matrix { flex: 1; overflow: auto; scroll-padding: 64px 0 16px }
.matrix section { content-visibility: auto; contain-intrinsic-size: auto 200px; padding-bottom: 8px; border-bottom: 1px solid var(--line) }
.matrix h2 { position: sticky; top: 0; margin-bottom: 2px; padding: 9px 16px 2px; background: var(--panel); font: 700 12px/1.5 var(--mono); overflow-wrap: anywhere }
table { width: 100%; border-collapse: collapse; font-size: 13px }
thead th { font-size: 11px; line-height: 1.2; font-weight: 400; color: var(--soft); padding: 6px 2px 2px; vertical-align: bottom; overflow-wrap: anywhere }
tbody th { font-weight: 400; text-align: left; padding: 4px 8px 4px 16px; line-height: 1.3; overflow-wrap: anywhere; cursor: pointer }
tbody td { width: 66px; text-align: center; padding: 1px 2px }
tbody tr:hover { background: var(--page) }
tbody tr:has([aria-current]) { background: var(--page); box-shadow: inset 3px 0 var(--accent) }
.mark {
  display: inline-block; width: 36px; margin: 1px; border-radius: 5px; font: 700 12px/20px var(--mono);
  color: var(--c); background: color-mix(in srgb, var(--c) 17%, var(--page)); text-decoration: none;
}
.mark:not(:only-child) { width: 18px }
.mark.bad, .mark:hover { background: var(--c); color: var(--page) }
.mark[aria-current] { box-shadow: 0 0 0 1px var(--page), 0 0 0 3px var(--c) }
.mark:focus-visible { outline-offset: 3px }
.keys { display: flex; flex-wrap: wrap; gap: 2px 16px; padding: 7px 16px; border-top: 1px solid var(--line); font-size: 11px; color: var(--soft) }
kbd { font-size: 11px; border: 1px solid var(--line); border-radius: 4px; padding: 0 4px; margin-right: 4px; background: var(--page) }
`;

const detail = `
main { overflow: auto }
article { padding: 18px 24px 32px }
article h2 { display: flex; gap: 10px; align-items: baseline; font-size: 17px; font-weight: 600; overflow-wrap: anywhere }
article section { margin-top: 18px; position: relative }
article .notice { margin-top: 10px; padding: 6px 12px; border-radius: 6px }
article ul { padding-left: 18px; font-size: 13px }
h3 { font-size: 13px; font-weight: 600; margin-bottom: 8px }
.labels { display: flex; flex-wrap: wrap; gap: 0 18px; margin-top: 5px; font: 12px/1.6 var(--mono); color: var(--soft) }
.message { margin-top: 14px; padding: 10px 14px; border-left: 3px solid var(--c); border-radius: 0 6px 6px 0; background: var(--tint) }
.message b { display: block; font: 700 12px/1.8 var(--mono); color: var(--c); overflow-wrap: anywhere }
.message pre { max-height: 30vh; overflow: auto }
.box, .again, .timeline, .difference, figure button, .sound svg { border: 1px solid var(--line); border-radius: 6px }
.box { max-height: 60vh; margin-top: 6px; padding: 10px 14px; overflow: auto; background: var(--panel) }
details { margin-top: 12px }
summary { font-size: 13px; font-weight: 600; cursor: pointer }
.again { display: flex; gap: 12px; align-items: center; margin-top: 10px; padding: 4px 4px 4px 14px; background: var(--panel) }
.again code { flex: 1; overflow-wrap: anywhere }
.again code::before { content: "$ "; color: var(--soft) }
.again button { padding: 2px 10px; font-size: 12px }
.pictures { display: flex; flex-wrap: wrap; gap: 12px }
figure { max-width: 100% }
figure button { display: block; max-width: 100%; padding: 0; overflow: auto; cursor: zoom-in }
img { display: block; max-height: 170px; max-width: 100% }
.whole button { cursor: zoom-out }
.whole img { max-height: none; max-width: none; image-rendering: pixelated }
figcaption { font: 11px/2 var(--mono); color: var(--soft) }
.sound { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: 3px 10px; align-items: center; margin-bottom: 10px; font-size: 11px }
.sound figcaption { grid-column: 1 / -1 }
.sound svg { width: 100%; height: 64px; background: var(--panel) }
.sound audio { grid-column: 2; width: 100%; height: 36px }
polygon { fill: var(--serial); stroke: var(--serial); stroke-width: 1px; vector-effect: non-scaling-stroke }
.files { display: flex; gap: 12px; align-items: baseline; margin-top: 10px }
.files h3 { margin: 0 }
.files ul { display: flex; flex-wrap: wrap; gap: 0 18px; max-height: 62px; overflow: auto; padding: 0; list-style: none; font: 12px/1.7 var(--mono) }
.files small { margin-left: 6px }

.difference { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); margin-bottom: 10px; overflow: hidden }
.difference > * { padding: 6px 12px }
h4 { grid-column: 1 / -1; font-size: 12px; font-weight: 600; background: var(--panel); border-bottom: 1px solid var(--line) }
.shared { grid-column: 1 / -1; color: var(--soft) }
.difference > div { background: var(--tint) }
.difference > div pre { padding-left: 2ch; text-indent: -2ch }
.difference b { display: block; font-size: 11px; color: var(--c) }
.difference i { font-size: 12px; color: var(--soft) }
.tabs { display: flex; flex-wrap: wrap; gap: 0 24px; margin-top: 10px; border-bottom: 1px solid var(--line) }
.tabs > div { display: flex; flex-wrap: wrap; align-items: center }
.tabs button { border: 0; border-radius: 0; padding: 6px 8px; font-weight: 600 }
.tabs .badge { margin-left: 6px; padding: 1px 6px }
.tabs :disabled { color: var(--soft); cursor: default }
.tabs [aria-pressed=true] { box-shadow: inset 0 -2px var(--accent) }
`;

const timeline = `
.tools { position: absolute; top: -5px; right: 0; display: flex; gap: 6px }
.tools button, .tools input[type=search] { padding: 2px 10px; font-size: 12px }
.timeline { overflow: hidden }
.lanes { display: grid; grid-template-columns: 130px minmax(0, 1fr); gap: 0 12px; padding: 8px 14px 4px 10px; background: var(--panel); border-bottom: 1px solid var(--line) }
.lanes label { display: flex; gap: 6px; align-items: center; height: 18px; font-size: 12px; font-weight: 600; color: var(--c); cursor: pointer }
.lanes input { margin: 0; accent-color: var(--c) }
.lanes small { margin-left: auto; font-variant-numeric: tabular-nums }
.tracks { position: relative; cursor: crosshair }
.tracks svg { position: relative; display: block; width: 100%; height: 18px; padding: 4px 0; fill: var(--c); background: linear-gradient(var(--line), var(--line)) center / 100% 1px no-repeat }
.tracks .step { fill-opacity: .55 }
.span, .moment { position: absolute; top: -2px; bottom: -2px }
.span { min-width: 3px; border-radius: 3px; background: color-mix(in srgb, var(--ink) 9%, transparent) }
.moment { width: 2px; background: var(--bad) }
.axis { grid-column: 2; display: flex; justify-content: space-between; font-size: 11px; color: var(--soft); padding-top: 2px }
.axis span { width: 0; display: flex; justify-content: center; white-space: nowrap }
.axis span:last-child { justify-content: end }
.rows { position: relative; max-height: 70vh; overflow: auto; outline-offset: -2px; font: 12px/1.55 var(--mono) }
.row { display: grid; grid-template-columns: 8ch 7ch minmax(0, 1fr); gap: 10px; padding: 0 12px 0 2px }
.row:hover { background: var(--panel) }
.time { color: var(--soft); text-align: right }
.kind { color: var(--c) }
.text { white-space: pre-wrap; overflow-wrap: anywhere }
.row.step, .row.failure { background: var(--tint); font-weight: 600; padding-block: 2px }
.row.failure { color: var(--bad); box-shadow: inset 3px 0 var(--bad) }
.row.current { box-shadow: inset 3px 0 var(--c); background: color-mix(in srgb, var(--c) 20%, var(--page)) }
.unsearched .notice { margin: 0; border-radius: 0; font-size: 12px }
.row.gap .text { color: var(--soft); font-style: italic }
.more { display: block; width: 100%; border: 0; border-radius: 0; color: var(--accent); background: var(--panel); outline-offset: -2px }

@media (max-width: 860px) {
  body { display: block; height: auto }
  nav { max-height: 55vh; border-right: 0; border-bottom: 1px solid var(--line) }
  article { padding: 16px }
  .keys { display: none }
  .tools { position: static; margin-bottom: 6px }
}
`;

export const style = [colors, frame, scenarios, detail, timeline].join('');
