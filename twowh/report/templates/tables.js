// Sorting and searching for long tables. Without this, they are whole and in their own order.
for (const box of document.querySelectorAll(".long")) {
  const table = box.querySelector("table"), body = table.tBodies[0], rows = [...body.rows];
  const headings = [...table.tHead.lastElementChild.cells];
  const words = new Intl.Collator(undefined, { numeric: true });
  const number = (text) => parseFloat(text.replaceAll(",", "").replace("−", "-").replace("∞", "Infinity"));

  headings.forEach((heading, at) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const way = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = way > 0 ? "ascending" : "descending";
      const compare = heading.classList.contains("number") ? (a, b) => number(a) - number(b) : words.compare;
      const keyed = rows.map((row) => [row.cells[at].textContent, row]);
      // Empty cells go last either way.
      keyed.sort(([a], [b]) => !a - !b || way * compare(a, b) || 0);
      body.append(...keyed.map(([, row]) => row));
      table.classList.add("rearranged");
    });
  });

  const line = Object.assign(document.createElement("p"), { className: "search quiet" });
  const search = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search", ariaLabel: "Search this table" });
  const count = document.createElement("span");
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => { row.hidden = !wanted.every((word) => texts[at].includes(word)); });
    count.textContent = `${rows.filter((row) => !row.hidden).length} of the ${rows.length} rows on this page`;
    table.classList.add("rearranged");
  });
  line.append(search, count);
  box.before(line);
}
