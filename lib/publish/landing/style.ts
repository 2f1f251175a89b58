/** The landing page's style sheet. It uses the system's fonts, so nothing is fetched. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #fbfaf8; --card: #fff; --code: #f4f2ee; --chip: #f0ede8; --line: #e2ded7;
  --text: #1f2023; --faint: #62646b; --accent: #b3123f; --on-accent: #fff;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #141518; --card: #1c1d22; --code: #17181c; --chip: #2a2c33; --line: #32343b;
    --text: #e9e8e6; --faint: #a0a2ab; --accent: #ff85a5; --on-accent: #24060f;
  }
}
* { box-sizing: border-box; }
html { border-top: 4px solid var(--accent); }
[hidden] { display: none !important; }
body {
  max-width: 58rem; margin: 0 auto; padding: clamp(1.5rem, 6vw, 3rem) 1rem 2rem;
  background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 1rem/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif;
}
h1 { margin: 0; font-size: clamp(1.7rem, 6vw, 2.4rem); line-height: 1.2; letter-spacing: -.02em; }
h2 { margin: 2rem 0 .6rem; font-size: 1.15rem; }
h3 { display: inline; margin: 0 .5rem 0 0; font-size: 1rem; }
p { margin: .5rem 0; }
a { color: var(--accent); text-underline-offset: .15em; }
code, pre { font: .85rem/1.55 var(--mono); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.kind { color: var(--accent); font-size: .8rem; font-weight: 600; letter-spacing: .08em; text-transform: uppercase; }
.faint, footer { color: var(--faint); font-size: .9rem; }
.warning { padding-left: .8rem; border-left: 3px solid var(--accent); }
.fingerprint { display: block; word-spacing: .1em; overflow-wrap: normal; user-select: all; }
.card { margin: .6rem 0; border: 1px solid var(--line); border-radius: 10px; background: var(--card); overflow: hidden; }
.bar { display: flex; gap: .6rem; align-items: center; justify-content: space-between; }
.card .bar { padding: .5rem .6rem .5rem 1rem; border-bottom: 1px solid var(--line); }
.card summary { padding: .6rem 1rem; border-top: 1px solid var(--line); cursor: pointer; }
.card details p, .card .warning { margin: .8rem 1rem; }
.tally { flex-wrap: wrap; margin-top: .5rem; font-size: .9rem; }
pre { margin: 0; padding: .8rem 1rem; background: var(--code); overflow-x: auto; }
input, select, button {
  min-height: 2.4rem; padding: 0 .8rem; border: 1px solid var(--line); border-radius: 7px;
  background: var(--card); color: inherit; font: inherit;
}
input { flex: 1; min-width: 0; }
select { max-width: 45vw; }
.heading { flex-wrap: wrap; margin: 2rem 0 .6rem; }
.heading > * { margin: 0; }
button { flex: none; cursor: pointer; }
.copy { border: 0; background: var(--accent); color: var(--on-accent); font-size: .9rem; font-weight: 600; }
#packages { padding: 0; list-style: none; }
#packages:empty { display: none; }
#packages > li { display: grid; grid-template-columns: 3fr 2fr; gap: .2rem 1.5rem; padding: .7rem 1rem; }
#packages > li + li { border-top: 1px solid var(--line); }
#packages p { margin: 0; }
.version { display: flex; flex-wrap: wrap; gap: .1rem .5rem; align-items: baseline; padding: .12rem 0; font-size: .85rem; }
.version code { min-width: 5.5rem; }
.version :not(.suite) + .suite { margin-left: auto; }
#packages a { text-decoration-color: var(--line); }
#packages a:hover { text-decoration-color: currentColor; }
.suite { padding: 0 .5rem; border-radius: 1rem; background: var(--chip); color: var(--faint); font-size: .75rem; }
time { color: var(--faint); font-size: .85rem; font-variant-numeric: tabular-nums; white-space: nowrap; }
#changes ul, #snapshots { padding: 0; list-style: none; }
#changes ul, #changes p { margin: 0; }
#changes li { display: grid; grid-template-columns: 1fr 3fr; gap: .2rem 1.5rem; padding: .6rem 1rem; font-size: .9rem; }
#changes li + li, #changes details li, #snapshots li + li { border-top: 1px solid var(--line); }
#changes time { display: block; }
.verb { display: inline-block; min-width: 6.5em; color: var(--faint); }
#snapshots { max-height: 13.5rem; overflow-y: auto; }
#snapshots li { display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; padding: .5rem 1rem; font-size: .9rem; }
#snapshots a { flex: auto; }
#snapshots li:has([aria-current]) { background: var(--chip); font-weight: 600; }
.snapshot:not(:target) { display: none; }
summary { color: var(--faint); font-size: .85rem; cursor: pointer; }
footer { margin-top: 2rem; }
@media (max-width: 40rem) {
  #packages > li, #changes li { grid-template-columns: 1fr; }
  .verb { min-width: 0; }
  pre { font-size: .78rem; }
}
`;
