// Views describe the page as plain values, and `render` changes only what differs. Elements thus
// outlive live updates, and keep their focus. Text only ever becomes a text node.

/**
 * `key` tells siblings apart, `onclick` and the like are handlers, and `--name` is a CSS variable,
 * since the page's policy forbids style attributes. The rest are attributes.
 * @typedef {Record<string, string | number | boolean | null | undefined | Function>} Props
 */
/** @typedef {View | string | false | null | undefined} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Child */

const SVG_TAGS = new Set(["svg", "path", "circle"]);

export class View {
  /** @param {string} selector @param {Props} props @param {Child[]} children */
  constructor(selector, props, children) {
    this.selector = selector;
    this.props = props;
    this.children = children;
  }
}

/**
 * `h("p.note", {id: "x"}, "text")`; the properties may be left out.
 * @param {string} selector A tag and its classes.
 * @param {Props | Child} [first]
 * @param {Child[]} rest
 */
export function h(selector, first, ...rest) {
  return first?.constructor === Object
    ? new View(selector, /** @type {Props} */ (first), rest)
    : new View(selector, {}, [/** @type {Child} */ (first), ...rest]);
}

/** @type {WeakMap<Node, Map<string, ChildNode>>} */
const childrenOf = new WeakMap();
/** @type {WeakMap<Node, Props>} */
const propsOf = new WeakMap();

/** @param {Element} parent @param {Child[]} children */
export function render(parent, children) {
  const before = childrenOf.get(parent);
  /** @type {Map<string, ChildNode>} */
  const after = new Map();
  for (const [key, view] of keyed(children, "")) {
    const node = before?.get(key) ?? create(view);
    if (view instanceof View) update(/** @type {HTMLElement} */ (node), view);
    else if (node.nodeValue !== view) node.nodeValue = view;
    after.set(key, node);
  }
  // Removing comes first, so that what stays is not moved: a move would drop its focus.
  before?.forEach((node, key) => after.has(key) || node.remove());
  let next = parent.firstChild;
  for (const node of after.values()) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
  childrenOf.set(parent, after);
}

/**
 * Without a key, a child is known by its place in the source, which its siblings do not shift.
 * @param {Child[]} children
 * @param {string} path
 * @returns {[string, View | string][]}
 */
function keyed(children, path) {
  return children.flatMap((child, place) => {
    if (Array.isArray(child)) return keyed(child, `${path}${place}.`);
    if (!child) return [];
    const name = child instanceof View ? `${child.props.key ?? place} ${child.selector}` : place;
    return [[`${path}${name}`, child]];
  });
}

/** @param {View | string} view */
function create(view) {
  if (!(view instanceof View)) return document.createTextNode("");
  const [tag, ...classes] = view.selector.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  classes.forEach((name) => element.classList.add(name));
  return element;
}

/** @param {HTMLElement} element @param {View} view */
function update(element, { props, children }) {
  const before = propsOf.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...props })) {
    const value = props[name];
    if (value === before[name] || name === "key") continue;
    // ARIA spells its booleans out; HTML's are present or absent.
    const isFlag = typeof value === "boolean" && !name.startsWith("aria-");
    if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
    else if (name.startsWith("--")) element.style.setProperty(name, String(value ?? ""));
    else if (isFlag || value == null) element.toggleAttribute(name, value === true);
    else element.setAttribute(name, String(value));
  }
  propsOf.set(element, props);
  render(element, children);
}

/** What the input or select behind `event` holds. @param {Event} event */
export function valueOf(event) {
  return /** @type {HTMLInputElement} */ (event.currentTarget).value;
}
