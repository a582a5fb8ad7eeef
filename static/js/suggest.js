// Type-ahead for any input or textarea with data-suggest="URL". The URL is asked
// with ?q= and answers with a list of suggestions. In a textarea, the line under
// the caret is completed.

/** @typedef {{value: string, detail?: string, url?: string}} Suggestion */
/** @typedef {HTMLInputElement | HTMLTextAreaElement} Field */

const list = document.createElement("ul");
list.id = "suggestions";
list.className = "suggestions";
list.role = "listbox";
list.ariaLabel = "Suggestions";

/** @type {{field: Field, suggestions: Suggestion[], active: number} | undefined} */
let open;
/** @type {AbortController | undefined} */
let pending;
let timer = 0;

/** @param {EventTarget | null} target @returns {target is Field} */
function suggests(target) {
  return (target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) && !!target.dataset.suggest;
}

/** The span of the field's text that a suggestion replaces. @param {Field} field */
function typedSpan(field) {
  if (field instanceof HTMLInputElement) return { start: 0, end: field.value.length };
  const caret = field.selectionStart;
  const end = field.value.indexOf("\n", caret);
  return { start: field.value.slice(0, caret).lastIndexOf("\n") + 1, end: end < 0 ? field.value.length : end };
}

/** @param {Field} field */
async function ask(field) {
  const { start, end } = typedSpan(field);
  const url = new URL(field.dataset.suggest ?? "", location.href);
  url.searchParams.set("q", field.value.slice(start, end).trim());
  pending?.abort();
  pending = new AbortController();
  try {
    const response = await fetch(url, { signal: pending.signal, redirect: "manual" });
    show(field, response.ok ? await response.json() : []);
  } catch {
    // Overtaken by a newer question, or offline: the field still works as plain text.
  }
}

/** @param {Field} field @param {Suggestion[]} suggestions */
function show(field, suggestions) {
  close();
  if (suggestions.length === 0 || document.activeElement !== field) return;
  open = { field, suggestions, active: -1 };
  list.replaceChildren(...suggestions.map(option));
  (field.closest("main, header") ?? document.body).append(list);
  place();
  field.setAttribute("aria-controls", list.id);
  if (field.role === "combobox") field.ariaExpanded = "true";
}

/** @param {Suggestion} suggestion @param {number} index */
function option(suggestion, index) {
  const item = document.createElement("li");
  item.id = `suggestion-${index}`;
  item.role = "option";
  item.appendChild(document.createElement("span")).textContent = suggestion.value;
  const detail = item.appendChild(document.createElement("span"));
  detail.className = "muted";
  detail.textContent = suggestion.detail ?? "";
  item.addEventListener("click", () => choose(index));
  return item;
}

function place() {
  if (!open) return;
  const box = open.field.getBoundingClientRect();
  const width = Math.min(Math.max(box.width, 300), innerWidth - 16);
  list.style.width = `${width}px`;
  list.style.left = `${Math.min(box.left, innerWidth - width - 8)}px`;
  const above = box.bottom + list.offsetHeight > innerHeight && box.top > list.offsetHeight;
  list.style.top = `${above ? box.top - list.offsetHeight - 4 : box.bottom + 4}px`;
}

function close() {
  list.remove();
  open?.field.removeAttribute("aria-activedescendant");
  open?.field.removeAttribute("aria-controls");
  if (open?.field.role === "combobox") open.field.ariaExpanded = "false";
  open = undefined;
}

function dismiss() {
  clearTimeout(timer);
  pending?.abort();
  close();
}

/** @param {number} step */
function move(step) {
  if (!open) return;
  const count = open.suggestions.length;
  list.children[open.active]?.removeAttribute("aria-selected");
  open.active = open.active < 0 && step < 0 ? count - 1 : (open.active + step + count) % count;
  const item = list.children[open.active];
  item.ariaSelected = "true";
  item.scrollIntoView({ block: "nearest" });
  open.field.setAttribute("aria-activedescendant", item.id);
}

/** @param {number} index */
function choose(index) {
  if (!open) return;
  const { field } = open;
  const { value, url } = open.suggestions[index];
  if (url) {
    location.assign(url);
  } else {
    const { start, end } = typedSpan(field);
    const lastLine = field instanceof HTMLTextAreaElement && end === field.value.length;
    field.setRangeText(lastLine ? `${value}\n` : value, start, end, "end");
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  dismiss();
}

list.addEventListener("mousedown", (event) => event.preventDefault()); // the field keeps the focus
document.addEventListener("focusout", dismiss);
addEventListener("scroll", place, { capture: true, passive: true });
addEventListener("resize", place);

document.addEventListener("focusin", ({ target }) => {
  if (!suggests(target)) return;
  target.ariaAutoComplete = "list";
  if (target instanceof HTMLInputElement) {
    target.role = "combobox";
    target.ariaExpanded = "false";
  }
});

document.addEventListener("click", ({ target }) => {
  if (!suggests(target)) return;
  const { start, end } = typedSpan(target);
  if (start === end) ask(target);
});

document.addEventListener("input", ({ target }) => {
  if (!suggests(target)) return;
  clearTimeout(timer);
  if (open) {
    // Enter must not take a suggestion that was picked for older text.
    list.children[open.active]?.removeAttribute("aria-selected");
    open.active = -1;
  }
  timer = setTimeout(ask, 100, target);
});

document.addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (!suggests(target) || event.isComposing) return;
  if (open && (key === "ArrowDown" || key === "ArrowUp")) move(key === "ArrowDown" ? 1 : -1);
  else if (open && key === "Enter" && open.active >= 0) choose(open.active);
  else if (open && key === "Escape") dismiss();
  else if (key === "ArrowDown" && target instanceof HTMLInputElement) ask(target);
  else return;
  event.preventDefault();
});

export {};
