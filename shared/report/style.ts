import { Markup } from './html';

const theme = `
:root{color-scheme:light dark;--page:#f3f5f8;--card:#fff;--ink:#182233;--soft:#566176;
--rule:#e2e6ed;--wash:#f1f4f9;--band:#13203a;--bar:#2f6fe0;--shade:#18223326;
--failed:#b01f2e;--failed-wash:#fdf0f0;--waiting:#835400;--waiting-wash:#fff8e6}
@media(prefers-color-scheme:dark){:root{--page:#0d1118;--card:#171d28;--ink:#e6eaf2;--soft:#9ca7ba;
--rule:#2a3343;--wash:#1f2735;--band:#16233f;--bar:#6aa0ff;--shade:#000;
--failed:#ff9aa0;--failed-wash:#2c171b;--waiting:#f2c566;--waiting-wash:#272111}}`;

const text = `
*{box-sizing:border-box}
body{margin:0;background:var(--page);color:var(--ink);-webkit-text-size-adjust:100%;
font:15px/1.5 -apple-system,"Segoe UI",Roboto,Inter,Arial,sans-serif}
h1,h2,p,dl,dd,ul{margin:0}
h1,h2,p,li,dd,.label{overflow-wrap:anywhere}
h1{font-size:2rem;line-height:1.15;letter-spacing:-.02em}
h2{font-size:1.05rem;margin-bottom:.75rem}
h1 span,h2 span{color:var(--soft);font-weight:400}
h2 span{font-size:.85rem;margin-left:.4rem;white-space:nowrap}
.soft,footer,dt,small{color:var(--soft)}
dt,footer,small,.note{font-size:.85rem}
small{display:block}
dd,td,.value{font-variant-numeric:tabular-nums}
code{font:.75rem ui-monospace,Menlo,Consolas,monospace;color:var(--soft)}
ul{padding:0;list-style:none}`;

const header = `
header{--soft:#a9b7d0;background:var(--band);color:#fff;print-color-adjust:exact}
header,main,footer{padding:1.5rem max(1.25rem,50% - 31rem)}
header{padding-top:2.25rem}
.title{display:flex;flex-wrap:wrap;align-items:center;gap:.5rem 1rem;margin-bottom:.4rem}
.state{background:#9cc0ff;color:#101828;border-radius:1rem;padding:.15rem .8rem;
font-size:.85rem;font-weight:700}
.state.succeeded{background:#6ee7a8}.state.failed{background:#ff9aa0}.state.waiting,.state.held{background:#f7cf74}
dl{display:grid;grid-template-columns:repeat(4,1fr);gap:.9rem;margin-top:1.5rem}
dl div{border-left:2px solid #ffffff2b;padding-left:.9rem}
dd{font-size:1.6rem;font-weight:700;line-height:1.25}
dd.attention{color:#f7cf74}`;

const cards = `
main{display:flex;flex-wrap:wrap;gap:1rem}
footer{padding-top:0}
section{flex:1 1 100%;min-width:0;background:var(--card);border:1px solid var(--rule);
border-radius:.75rem;padding:1.1rem 1.25rem}
.half{flex-basis:24rem}
.answer{flex-basis:16rem}
.answer h2{font-size:.95rem;margin-bottom:.3rem}
.answer strong{font-size:1.75rem;line-height:1.25;color:var(--bar)}
section p+*,section>*+.note{margin-top:.6rem}
.notice.failed{--state:var(--failed);background:var(--failed-wash)}
.notice.waiting{--state:var(--waiting);background:var(--waiting-wash)}
.notice{border-color:color-mix(in srgb,var(--state) 28%,transparent)}
.notice h2{color:var(--state);margin-bottom:.4rem}
.notice li+li{margin-top:.5rem}
.message{white-space:pre-wrap}
.items li{display:grid;grid-template-columns:1fr auto;gap:0 1rem;padding:.5rem 0;
border-top:1px solid var(--rule);font-size:.9rem}
.items li:last-child{padding-bottom:0}
.items small{grid-column:1/-1}
mark{display:inline-block;background:var(--failed-wash);color:var(--failed);padding:0 .3rem;border-radius:.25rem}
.items em{font-style:normal;color:var(--waiting)}`;

// Scroll shadows. The first two gradients move with the table, and hide a shadow when there is no more to scroll to.
const tables = `
.scroll{overflow-x:auto;background:
linear-gradient(90deg,var(--card) 50%,#0000) 0/2rem 100% no-repeat local,
linear-gradient(270deg,var(--card) 50%,#0000) 100%/2rem 100% no-repeat local,
linear-gradient(90deg,var(--shade),#0000) 0/.7rem 100% no-repeat,
linear-gradient(270deg,var(--shade),#0000) 100%/.7rem 100% no-repeat}
table{border-collapse:collapse;width:100%;font-size:.9rem}
th,td{padding:.4rem .7rem;text-align:left;vertical-align:top;white-space:nowrap}
th{background:var(--wash);color:var(--soft);font-size:.8rem;font-weight:600}
th:first-child{border-radius:.4rem 0 0 .4rem}th:last-child{border-radius:0 .4rem .4rem 0}
tr+tr td{border-top:1px solid var(--rule)}
td:empty:after,strong:empty:after{content:"empty";color:var(--soft);font-style:italic;font-weight:400}
.number{text-align:right}
.number:only-child{text-align:left}`;

const chart = `
section:has(.chart){display:flex;flex-direction:column}
.chart{flex:1;display:grid;grid-template-columns:fit-content(40%) 1fr auto;gap:.55rem .9rem;
align-items:center;font-size:.9rem}
.chart svg{width:100%;height:1.15rem;fill:var(--bar);background:var(--wash);border-radius:3px}
.value{text-align:right;font-weight:700}`;

const phone = `
@media(max-width:36rem){header,main,footer{padding-inline:.75rem}
header{padding:1.5rem 1rem}main{padding-top:.75rem;gap:.75rem}h1{font-size:1.6rem}
section{padding:.9rem}dl{grid-template-columns:1fr 1fr}dd{font-size:1.35rem}
th,td{padding-inline:.5rem}
.chart{grid-template-columns:1fr auto;grid-auto-flow:dense;gap:.1rem .9rem}
.chart svg{grid-column:1/-1;height:.6rem;margin-bottom:.5rem}}`;

/** The console and the page of a link build on these rules too. */
export const styleRules = theme + text + header + cards + tables + chart + phone;

export const stylesheet = new Markup(`<style>${styleRules}</style>`);
