// A click on a heading sorts the table by that column, and another reverses it. Empty cells stay last.
function keyOf(cell) {
  if (cell.dataset.n === undefined) return cell.textContent;
  return cell.dataset.n === "" ? "" : Number(cell.dataset.n);
}

function sortBy(table, heading) {
  var sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  var rows = Array.from(table.tBodies[0].rows, function (row) {
    return { row: row, key: keyOf(row.cells[heading.cellIndex]) };
  });
  rows.sort(function (a, b) {
    if (a.key === "" || b.key === "") return (a.key === "") - (b.key === "");
    return sign * (typeof a.key === "number" ? a.key - b.key : a.key.localeCompare(b.key));
  });
  rows.forEach(function (item) { table.tBodies[0].appendChild(item.row); });
  Array.from(heading.parentNode.cells).forEach(function (other) { other.removeAttribute("aria-sort"); });
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

document.querySelectorAll(".sortable th").forEach(function (heading) {
  var table = heading.closest("table");
  heading.addEventListener("click", function () { sortBy(table, heading); });
  heading.addEventListener("keydown", function (event) { if (event.key === "Enter") sortBy(table, heading); });
});
