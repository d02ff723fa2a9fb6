// Describing elements, and bringing the page into line with the description. Strings only ever become text.

const SVG_TAGS = new Set(["svg", "path", "line", "text"]);
const PROPERTIES = new Set(["value", "checked", "disabled"]);

export const h = (tag, props, ...children) => ({ tag, props: props ?? {}, children });

/** Elements are kept where they can be, so that focus, typing and half-made clicks survive. */
export function render(parent, ...children) {
  const wanted = children.flat(Infinity).map((child) => (child || child === 0 ? child : ""));
  wanted.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child.tag ? element(old, child) : text(old, String(child));
    if (!old) parent.append(node);
    else if (node !== old) old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function text(old, words) {
  return old?.nodeType === Node.TEXT_NODE && old.data === words ? old : document.createTextNode(words);
}

function element(old, { tag, props, children }) {
  let node = old;
  if (old?.localName !== tag || old.given?.key !== props.key) {
    const svg = "http://www.w3.org/2000/svg";
    node = SVG_TAGS.has(tag) ? document.createElementNS(svg, tag) : document.createElement(tag);
  }
  render(node, children);
  const before = node.given ?? {};
  node.given = props;
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    const isBeingTyped = tag === "input" && node === document.activeElement && value === before[name];
    if (name.startsWith("on")) node[name] = value;
    else if (name === "style") node.style.cssText = value ?? "";
    else if (PROPERTIES.has(name)) node[name] = isBeingTyped ? node[name] : (value ?? "");
    else if (name === "key" || value === before[name]) continue;
    else if (value == null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  return node;
}

export const byId = (id) => document.getElementById(id);
export const shown = (number, digits = 1) =>
  (number?.toFixed(digits) ?? "–").replace(/^-([0.]+)$/, "$1").replace("-", "−");
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
