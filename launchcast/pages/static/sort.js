// Sorts a table by the heading that is clicked. A cell's data-value is its key, and blanks go last.
"use strict";

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("table.sortable th[scope=col]");
  if (!heading) return;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = (row) => row.cells[heading.cellIndex].dataset.value;
  const order = "number" in heading.dataset ? (a, b) => a - b : (a, b) => a.localeCompare(b, undefined, { numeric: true });
  const body = heading.closest("table").tBodies[0];
  const compare = (a, b) => (a && b ? sign * order(a, b) : !a - !b);
  body.append(...[...body.rows].sort((a, b) => compare(key(a), key(b))));
});
