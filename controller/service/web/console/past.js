// What is on record: past runs with their reports, calibrations, and the log.

import { get } from "./api.js";
import { $, html, show, svg } from "./dom.js";
import { limitLine, linearScale, plot } from "./plot.js";
import { openReport, openRun } from "./run.js";
import { fileLink } from "./vehicle.js";
import { day, moment, number, plainWords, sentence, title, verdictTag } from "./words.js";

const PAGE = 8;
const RECOVERY_PCT = 2; // 86.117-96(c)(1)(ix)

let offset = 0;

export function setUpPast() {
  const turn = (pages) => () => {
    offset = Math.max(offset + pages * PAGE, 0);
    showPast();
  };
  $("#newer").onclick = turn(-1);
  $("#older").onclick = turn(1);
  $("#search").oninput = turn(-Infinity);
  $("#search").onsubmit = (event) => event.preventDefault();
}

function query() {
  const { vehicle, verdict, since } = Object.fromEntries(new FormData($("#search")));
  const from = since && new Date(`${since}T00:00`).toISOString();
  const keys = { limit: PAGE + 1, offset, vehicle, verdict, since: from };
  return String(new URLSearchParams(Object.entries(keys).filter(([, value]) => value !== "")));
}

export async function showPast() {
  const asked = query();
  const paths = [`runs?${asked}`, "calibration", `log?limit=${PAGE}`];
  const [runs, calibration, log] = await Promise.all(paths.map((path) => get(path)));
  if (asked !== query()) return; // A later search has overtaken this one.
  $("#newer").disabled = !offset;
  $("#older").disabled = runs.length <= PAGE;
  show($("#runs tbody"), runs, () =>
    runs.length ? runs.slice(0, PAGE).map(runRow) : [html("tr", {}, html("td", { colspan: 4, style: "text-align: left" }, "None."))],
  );
  show($("#log ul"), log, () =>
    log.map((entry) => html("li", {}, html("time", {}, moment(entry.utc)), html("span", {}, logLine(entry)))),
  );
  showCalibration(calibration);
}

function runRow(run) {
  const button = (label, onclick) => html("button", { onclick, "data-key": `${run.run_id} ${label}` }, label);
  const vehicle = run.vehicle === "unnamed" ? run.vehicle : html("a", { href: fileLink(run.vehicle), "data-key": `${run.run_id} file` }, run.vehicle);
  const reason = run.reason ? html("small", {}, plainWords(run.reason)) : null;
  return html(
    "tr",
    {},
    html("td", {}, moment(run.started_utc)),
    html("td", {}, title(run.sequence), html("small", {}, vehicle, run.simulated ? " · SIMULATED" : "")),
    html("td", {}, verdictTag(run.verdict), reason),
    html("td", {}, html("div", { class: "buttons" }, button("Open", () => openRun(run)), button("Report", () => openReport(run.run_id)))),
  );
}

function logLine({ kind, detail }) {
  if (kind === "trip") return `⚠ Trip. ${plainWords(detail.cause)}`;
  if (kind === "reset") return `Trips cleared by ${detail.operator}`;
  if (kind === "vehicle_left") return "The vehicle left the cell";
  if (kind === "service" && detail.event === "started") return `The service started, in version ${detail.version}`;
  if (kind === "service") return `The service was stopped${detail.handed_over ? ", and left the soak to the PLC" : ""}`;
  if (kind !== "command") return `${title(kind)}: ${Object.values(detail).join(", ")}`;
  const { kind: entered, sequence = entered, request, entry, run_id } = detail.arguments;
  const what = [title(detail.command), ((sequence ?? request) && title(sequence ?? request).toLowerCase()) ?? run_id ?? (entry && `entry ${entry}`)];
  return `${what.filter(Boolean).join(" ")}, by ${detail.operator}${detail.refused ? " (refused)" : ""}`;
}

function showCalibration({ calibrations, recoveries, recovery_bias_pct, recovery_trend_pct_per_year }) {
  const rows = calibrations.map((due) => {
    const passed = due.last_passed ? `last passed ${day(due.last_passed)}` : "never passed";
    const note = `${sentence(due.interval)} · ${due.overdue ?? passed}`;
    const tag = due.overdue ? ["tag warning", "⚠ Overdue"] : ["tag", due.next_due ? `Due ${day(due.next_due)}` : "Not due yet"];
    const name = html("div", {}, title(due.procedure), html("small", {}, note));
    return html("li", {}, name, html("span", { class: tag[0] }, tag[1]));
  });
  $("#calibration > div").replaceChildren(html("ul", {}, ...rows));
  if (!recoveries.length) return;

  const slope = recovery_trend_pct_per_year === null ? "" : `, trend ${number(recovery_trend_pct_per_year, 2)} % a year`;
  const caption = html("small", {}, `Error of propane recovery, %: mean ${number(recovery_bias_pct, 2)} %${slope}`);
  const box = html("div", { class: "plot" });
  $("#calibration > div").append(caption, box);
  const times = recoveries.map(({ utc }) => Date.parse(utc));
  const errors = recoveries.map((recovery) => recovery.recovery_error_pct);
  const share = (index) => (times.length > 1 ? (times[index] - times[0]) / (times.at(-1) - times[0]) : 0.5);
  const scale = linearScale([...errors, -RECOVERY_PCT, RECOVERY_PCT], 0);
  plot(box, scale, [day(times[0]), day(times.at(-1))], (x, y) => [
    ...[-RECOVERY_PCT, RECOVERY_PCT].map((limit) => limitLine(x, y, limit)),
    svg("polyline", { class: "trace", points: errors.map((error, i) => `${x(share(i))},${y(error)}`).join(" ") }),
    ...errors.map((error, i) =>
      svg("circle", { class: Math.abs(error) > RECOVERY_PCT ? "outside" : null, cx: x(share(i)), cy: y(error), r: 4 }),
    ),
  ]);
}
