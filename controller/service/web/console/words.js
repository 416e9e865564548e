// Names, numbers and times as a person reads them.

import { html } from "./dom.js";

const DECIMALS = { ppmC: 1, "%": 1, "°F": 1, inH2O: 2, inHg: 2, kPa: 2, "gal/min": 1 };
const FREEZING_F = 32;
const VERDICTS = {
  pass: ["", "✓ Pass"],
  fail: ["alarm", "✕ Fail"],
  void: ["warning", "∅ Void"],
  aborted: ["warning", "■ Aborted"],
  unverified: ["alarm", "⚠ Unverified"],
};
const SIGNALS = {
  hc: "the concentration",
  hc_on_bottle: "the analyser on zero and span gas",
  gas_lel: "the gas detector",
  estop_ok: "the emergency stop",
  fid_ready: "the analyser's flame",
};
const AWAITED = { nozzle_shutoff: "the nozzle to shut off", sealed: "the seal" };
const TRIPS = {
  hc_limit: "Too much vapour",
  gas_lel: "Gas detected",
  blind_guard: "A safety sensor has no reading",
  link_lost: "A device cannot be reached",
  field_lost: "The PLC has lost its field bus",
  echo_frozen: "The PLC's program has stopped",
  fuel_permissive: "Not safe to dispense",
  fuel_cap: "Too much fuel",
  uncommanded_flow: "Fuel flows without a command",
  input_lost: "A sensor has failed",
  not_confirmed: "Equipment did not obey",
  timeout: "A phase took too long",
  exception: "A fault in the program",
  record: "The record cannot be written",
};
// The first that fits a phase's name gives its words.
const PHASES = [
  [/-zero(-reading)?$/, (name) => (name === "meter-zero" ? "Zeroing the flow meter" : "Zeroing the analyser")],
  [/-span(-reading)?$/, () => "Spanning the analyser"],
  [/-flush$/, () => "Flushing the analyser"],
  [/confirm-reading$/, () => "Confirming the reading"],
  [/^level$/, () => "Zeroing the tank's gauge"],
  [/^prove-source$/, () => "Checking the pressure source"],
  [/^prove-meter(-first)?$/, () => "Checking the flow meter"],
];

export const sentence = (text) => (text[0].toUpperCase() + text.slice(1)).replaceAll("`", "");

export const title = (name) =>
  sentence(name.replace(/\.toml$/, "").replace(/[-_]/g, " ") || " ").replace(/\b(fid|plc|hc|lel)\b/gi, (s) => s.toUpperCase());

const inWords = (name) => SIGNALS[name] ?? name.replaceAll("_", " ");

export const signalName = (name) => sentence(inWords(name).replace(/^the /, ""));

/** A message names signals as the map does, between backticks. */
export const plainWords = (text) => text && sentence(text.replace(/`(\w+)`/g, (_, name) => inWords(name)));

/** A condition that ends a phase, such as "`sealed` true", as what is waited for. */
export const awaited = (text) =>
  text.replace(/^`(\w+)` true$/, (_, name) => AWAITED[name] ?? `\`${name}\``).replace(/ steady within .* for /, " to be steady for ");

export const tripName = (name) => TRIPS[name] ?? title(name);

export const phaseName = (name) => PHASES.find(([form]) => form.test(name))?.[1](name) ?? title(name);

export function verdictTag(verdict) {
  const [kind, words] = VERDICTS[verdict] ?? ["", title(verdict ?? "in progress")];
  return html("span", { class: `tag ${kind}` }, words);
}

let shownIn = {};

export const useUnits = (status) => (shownIn = status.shown_in);

/** The station's choice of unit. `sizes` that are all under freezing are differences of temperature. */
export function shown(unit, sizes = []) {
  const [to, gain, offset] = shownIn[unit] ?? [unit, 1, 0];
  const numbers = sizes.filter((size) => size !== null);
  const isDifference = numbers.length && numbers.every((size) => Math.abs(size) < FREEZING_F);
  const of = (value) => (value == null ? value : value * gain + (isDifference ? 0 : offset));
  return { unit: to.replace("H2O", "H₂O"), of };
}

export function quantity(value, unit, sizes) {
  const { unit: to, of } = shown(unit, sizes);
  return `${Number(of(value).toPrecision(3)).toLocaleString("en-GB", { maximumFractionDigits: 5 })} ${to}`.trim();
}

export function number(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (Number(value.toFixed(decimals)) + 0).toLocaleString("en-GB", digits);
}

/** An unknown value is never shown as a number. */
export function reading(input) {
  if (!input) return "not fitted";
  if (input.value === null) return `? ${input.quality}`;
  const { unit, of } = shown(input.unit);
  const decimals = Math.abs(input.value) >= 1000 ? 0 : (DECIMALS[input.unit] ?? 1);
  return `${number(of(input.value), decimals)} ${unit}`;
}

export function duration(seconds) {
  const whole = Math.ceil(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (count) => String(count).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export function length(seconds) {
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const day = (utc) => new Date(utc).toLocaleDateString("en-GB", { dateStyle: "medium" });

export const moment = (utc) =>
  new Date(utc).toLocaleString("en-GB", {
    day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", second: "2-digit",
  });

/** A time that lies ahead, with its day if that is not today. */
export function soon(inSeconds) {
  const then = new Date(Date.now() + 1000 * inSeconds);
  const date = then.toDateString() === new Date().toDateString() ? {} : { weekday: "short", day: "numeric", month: "short" };
  return then.toLocaleString("en-GB", { ...date, hour: "2-digit", minute: "2-digit" });
}
