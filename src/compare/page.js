"use strict";

// Numbers compare by value, and a missing value comes last in either direction.
function compareCells(a, b, direction) {
  if (a === "-" || b === "-") return (a === "-") - (b === "-");
  const isNumber = (text) => /^-?\d+(\.\d+)?($| s$|x on )/.test(text);
  const order = isNumber(a) && isNumber(b) ? parseFloat(a) - parseFloat(b) : a.localeCompare(b, "en", { numeric: true });
  return direction * order;
}

function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const body = header.closest("table").tBodies[0];
  const text = (row) => row.cells[header.cellIndex].textContent;
  for (const row of [...body.rows].sort((a, b) => compareCells(text(a), text(b), direction))) body.append(row);
}

function filterTasks() {
  const words = document.getElementById("filter").value.toLowerCase().split(/\s+/);
  const kind = document.getElementById("kind").value;
  const rows = [...document.getElementById("tasks").tBodies[0].rows];
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !row.classList.contains(kind) || !words.every((word) => text.includes(word));
  }
  document.getElementById("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} tasks`;
}

for (const header of document.querySelectorAll("th")) header.addEventListener("click", () => sortBy(header));
for (const id of ["filter", "kind"]) document.getElementById(id).addEventListener("input", filterTasks);
filterTasks();
