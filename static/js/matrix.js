// The matrix: arrow keys between cells, a count of unsaved changes, and a warning before they are lost.

/** @param {HTMLFormElement} form */
function enhance(form) {
  const rows = [...form.querySelectorAll("tbody tr")].map((row) => [...row.querySelectorAll("input")].filter((input) => input.type === "checkbox"));
  const boxes = rows.flat();
  const headings = [...form.querySelectorAll("thead th")].slice(1);
  const count = document.getElementById("matrix-count");
  if (boxes.length === 0 || !count) return;

  const changes = () => boxes.filter((box) => box.checked !== box.parentElement?.hasAttribute("data-direct")).length;
  const recount = () => {
    const n = changes();
    count.textContent = n === 0 ? "" : n === 1 ? "1 unsaved change" : `${n} unsaved changes`;
  };
  recount();
  form.addEventListener("change", recount);
  form.addEventListener("reset", () => setTimeout(recount));

  let saving = false;
  form.addEventListener("submit", () => (saving = true));
  addEventListener("pageshow", () => (saving = false));
  addEventListener("beforeunload", (event) => {
    if (!saving && changes() > 0) event.preventDefault();
  });

  // The whole grid is one stop for Tab.
  for (const stop of form.querySelectorAll("table a, table input, .matrix")) stop.setAttribute("tabindex", "-1");
  let current = boxes[0];
  current.tabIndex = 0;

  /** @param {EventTarget | null} target */
  const indexOf = (target) => (target instanceof HTMLInputElement ? boxes.indexOf(target) : -1);
  /** @param {Event} event */
  const lightColumn = ({ target }) => {
    const column = indexOf(target) % headings.length;
    headings.forEach((heading, i) => heading.classList.toggle("matrix-current", i === column));
  };
  form.addEventListener("pointerover", lightColumn);
  form.addEventListener("focusin", (event) => {
    lightColumn(event);
    if (indexOf(event.target) < 0) return;
    current.tabIndex = -1;
    current = boxes[indexOf(event.target)];
    current.tabIndex = 0;
  });

  /** @type {Record<string, [number, number] | undefined>} */
  const steps = {
    ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1],
    PageUp: [-10, 0], PageDown: [10, 0], Home: [0, -Infinity], End: [0, Infinity],
  };
  form.addEventListener("keydown", (event) => {
    const [index, step] = [indexOf(event.target), steps[event.key]];
    if (index < 0 || !step || event.altKey) return;
    event.preventDefault();
    const row = clamp(Math.floor(index / headings.length) + step[0], rows.length);
    rows[row][clamp((index % headings.length) + step[1], headings.length)].focus();
  });
}

/** @param {number} index @param {number} length */
function clamp(index, length) {
  return Math.min(Math.max(index, 0), length - 1);
}

const matrix = document.getElementById("matrix");
if (matrix instanceof HTMLFormElement) enhance(matrix);

export {};
