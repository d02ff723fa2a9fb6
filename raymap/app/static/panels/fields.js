// Labelled controls.

import { h } from "../core/dom.js";
import { materials } from "../core/map.js";
import { notify } from "../core/store.js";

const field = (label, control) => h("label", { class: "field", key: label }, h("span", null, label), control);

export const button = (label, onclick, props) => h("button", { type: "button", onclick, ...props }, label);
export const swatch = (colour) => h("span", { class: "swatch", style: `background: ${colour}` });
export const inWords = (name) => name.replaceAll("_", " ");

/** A number as people type it, with a decimal comma or a true minus sign; NaN if it is none. */
export const parseNumber = (text) => (text.trim() ? Number(text.replace(",", ".").replace("−", "-")) : NaN);

/** With a placeholder, the field may be left empty, which gives null. */
export function numberField(label, value, set, { min = -1e8, max = 1e8, placeholder, list } = {}) {
  const text = value == null ? "" : String(Number(value.toFixed(4)));
  const onchange = ({ target }) => {
    const number = parseNumber(target.value);
    if (placeholder !== undefined && !target.value.trim()) return set(null);
    if (number >= min && number <= max) return set(number);
    const range = min > -1e8 ? ` from ${min} to ${Number(max.toFixed(2))}` : "";
    notify(`${label} must be a number${range}, not “${target.value}”.`);
    target.value = text;
  };
  return field(
    label,
    h("input", { value: text, onchange, placeholder, list, inputmode: "decimal", autocomplete: "off" }),
  );
}

/** Names must differ from the `taken` ones. */
export function nameField(value, taken, set) {
  const onchange = ({ target }) => {
    const name = target.value.trim();
    if (name && !taken.some((other) => other !== value && other.toLowerCase() === name.toLowerCase())) return set(name);
    notify(name ? `The name “${name}” is taken. Choose another.` : "The name cannot be empty.");
    target.value = value;
  };
  return field("Name", h("input", { value, onchange, autocomplete: "off" }));
}

/** `choices` are pairs of a value and its words. */
export function choice(value, choices, set, props) {
  const options = choices.map(([own, words]) => h("option", { value: own }, words));
  return h("select", { value, onchange: ({ target }) => set(target.value), ...props }, options);
}

export const choiceField = (label, value, choices, set) =>
  field(label, choice(value, choices, set, { "aria-label": label }));

/** `none` is the words for having no material, where that is allowed. `value` is undefined for a mix. */
export function materialField(label, value, set, none) {
  const names = [...new Set([...materials().keys(), ...(value ? [value] : [])])];
  const blank = none ?? (value === undefined && "(mixed)");
  const choices = [...(blank ? [["", blank]] : []), ...names.map((name) => [name, inWords(name)])];
  return choiceField(label, value ?? "", choices, (name) => (name || none) && set(name || null));
}

export function checkField(label, checked, set) {
  return h(
    "label",
    { class: "check" },
    h("input", { type: "checkbox", checked, onchange: ({ target }) => set(target.checked) }),
    label,
  );
}

export function sliderField(label, value, set) {
  return field(
    label,
    h("input", {
      type: "range",
      min: 0,
      max: 1,
      step: 0.05,
      value,
      oninput: ({ target }) => set(Number(target.value)),
    }),
  );
}
