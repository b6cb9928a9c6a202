// Small helpers for the page. Text only ever goes in as text, never as markup.

/**
 * @template {Element} E
 * @param {string} selector
 * @param {new () => E} type
 * @returns {E}
 */
export function find(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/**
 * Leaves unchanged text alone, so that it can be selected and copied.
 * @param {string} selector
 * @param {string} text
 */
export function setText(selector, text) {
  const target = find(selector, Element);
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {string} tag
 * @param {(Node | string)[]} children
 * @param {string} [className]
 * @returns {HTMLElement}
 */
export function element(tag, children, className = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * Shows a number to three digits, as in "12.5 M".
 * @param {number} x
 * @returns {string}
 */
export function metric(x) {
  const prefixes = ["", "k", "M", "G", "T"];
  let step = 0;
  for (; x >= 999.5 && step < prefixes.length - 1; step++) x /= 1000;
  return `${Number(x.toPrecision(3))} ${prefixes[step]}`;
}
