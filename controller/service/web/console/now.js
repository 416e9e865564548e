// The top of the page: alarms, warnings, the phase with its time left, and the prompt.

import { command } from "./api.js";
import { $, html, setText, show } from "./dom.js";
import { openRun } from "./run.js";
import { awaited, duration, length, moment, phaseName, plainWords, quantity, soon, title, tripName, verdictTag } from "./words.js";

const RESTING = {
  starting: ["Starting", "Listening to the PLC. Nothing is written until no other controller is heard."],
  watching: ["Watching", "Another system drives this cell. shedctl records it, and neither guards it nor moves anything."],
  idle: ["Idle", "The enclosure is being purged, and the interlocks are active."],
  "emergency-purge": ["Emergency purge", "The safe values are commanded."],
  faulted: ["Faulted", "The safe values are commanded."],
};

export function setUpNow() {
  $("#reset").onclick = () => command("Reset", "POST", "reset");
  $("#confirm").onclick = ({ target }) =>
    command("The confirmation", "POST", "confirm", { request: target.value });
}

export function showNow(status) {
  const { run, state } = status;
  // The header stays in view when the alarms and the prompt have been scrolled away.
  const call = status.alarms.length ? "⚠ TRIPPED · " : run?.prompt ? "⚠ OPERATOR NEEDED · " : "";
  setText("#station", call + status.station);
  document.body.classList.toggle("tripped", status.alarms.length > 0);
  setText("#simulated", status.speed > 1 ? `SIMULATED ${status.speed}×` : "SIMULATED");
  $("#simulated").hidden = !status.simulated;
  document.body.classList.toggle("simulated", status.simulated);
  document.body.classList.toggle("watching", state === "watching");
  showAlarms(status);
  showWarnings(status);

  const isRunning = run && !status.alarms.length;
  const [heading, detail] = isRunning ? [phaseName(run.phase), describe(run)] : (RESTING[state] ?? [title(state), ""]);
  setText("#state", isRunning ? `Running: ${title(run.sequence)}` : "State");
  setText("#phase", heading);
  setText("#detail", detail);
  document.title = `${heading} · ${status.station}${status.simulated ? " (simulated)" : ""}`;
  show($("#steps"), [run?.step_titles ?? [], run?.step ?? -1], ([steps, current]) =>
    steps.map((name, index) =>
      html("li", { "aria-current": index === current ? "step" : null }, (index < current ? "✓ " : "") + name),
    ),
  );
  showClock(run);
  showOutlook(status);
  $("#prompt").hidden = !run?.prompt;
  if (run?.prompt) {
    setText("#prompt-text", run.prompt.text);
    $("#confirm").value = run.prompt.request;
    $("#confirm").hidden = !run.prompt.needs_confirmation;
    $("#prompt-note").hidden = run.prompt.needs_confirmation;
  }
}

function describe(run) {
  const waits = run.waits_for.length ? ` · waits for ${plainWords(` ${run.waits_for.map(awaited).join(" and ")}`).trim()}` : "";
  return `${run.vehicle} · started by ${run.operator} · ${duration(run.elapsed_s)} so far${waits}`;
}

function showClock(run) {
  const isTimed = run?.phase_left_s > 0 || (run?.phase_left_s === 0 && !run.waits_for.length);
  const left_s = isTimed ? run.phase_left_s : run?.timeout_left_s;
  const label = !isTimed ? "Times out in" : run.waits_for.length ? "Left, at least" : "Left in phase";
  setText("#clock-label", left_s == null ? "" : label);
  setText("#time-left", left_s == null ? "" : duration(left_s));
  $("#progress").hidden = !run;
  $("#progress").value = isTimed ? run.phase_elapsed_s / (run.phase_elapsed_s + left_s) || 0 : 0;
}

function showOutlook({ run, speed }) {
  $("#outlook").hidden = run?.run_left_s == null;
  if (!run) return showResult(null);
  const wait = (seconds) => (seconds < 60 ? "under 1 min" : length(seconds));
  const ahead = (seconds) => `${soon(seconds / (speed ?? 1))}, in ${wait(seconds / (speed ?? 1))}`;
  setText("#finish", run.run_left_s == null ? "" : ahead(run.run_left_s));
  const next = run.person_needed_in_s == null ? "Not again in this run" : ahead(run.person_needed_in_s);
  setText("#person", run.prompt ? "Now" : next);
  setText("#next-job", run.prompt ? "" : (run.next_job ?? ""));
}

export function showResult(result) {
  const say = (value) => quantity(value, result.unit);
  setText("#result", result ? `${result.value > result.limit ? "▲ " : ""}${say(result.value)} of ${say(result.limit)}` : "None yet");
  setText("#result-name", result?.name ?? "");
}

/** A failed or void run stays at the top of the page until a person has seen it. */
export function showUnacknowledged(runs) {
  $("#unseen").hidden = !runs.length;
  show($("#unseen"), runs, () =>
    runs.map((run) => {
      const acknowledge = () => command("The acknowledgement", "POST", `runs/${encodeURIComponent(run.run_id)}/acknowledge`);
      const what = ` ${title(run.sequence)} of ${run.vehicle}, ${moment(run.ended_utc)}`;
      return html(
        "li",
        { class: run.verdict },
        html("div", {}, verdictTag(run.verdict), html("b", {}, what), html("small", {}, plainWords(run.reason ?? ""))),
        html("div", { class: "buttons" }, html("button", { onclick: () => openRun(run) }, "Show"), html("button", { onclick: acknowledge }, "Acknowledge")),
      );
    }),
  );
}

function showAlarms({ alarms, queue }) {
  $("#alarms").hidden = !alarms.length;
  show($("#alarms ul"), alarms, () =>
    alarms.map(({ name, cause, utc, standing, waits_for }) => {
      const note = standing ? `cannot be reset yet. ${waits_for === cause ? "The cause is still present" : plainWords(waits_for)}` : "ready for a reset";
      return html("li", {}, `⚠ ${tripName(name)}. ${plainWords(cause)}`, html("small", {}, `Tripped ${moment(utc)} · ${note}`));
    }),
  );
  $("#reset").disabled = alarms.some((alarm) => alarm.standing);
  setText("#reset", queue.entries.length && !queue.held ? "Reset, and go on with the queue" : "Reset");
}

function showWarnings({ disk, links, queue, run, state }) {
  const warnings = [
    disk.problem && `${state === "watching" ? "Nothing is being recorded" : "No run can start"}: ${disk.problem}`,
    ...Object.entries(links).map(([name, link]) => !link.up && `No link to ${name}: ${link.problem}`),
    ...(run?.flags ?? []).filter((flag) => flag.includes("is assumed")),
    queue.held && `The queue is held: ${queue.held}`,
  ].filter(Boolean);
  $("#warnings").hidden = !warnings.length;
  show($("#warnings"), warnings, () => warnings.map((text) => html("li", {}, `⚠ ${plainWords(text)}`)));
}
