// Conveniences only: every page is complete without them.
"use strict";

function warnOfAge() {
  const banner = document.getElementById("aged");
  const days = Math.floor((Date.now() - Date.parse(document.getElementById("written").dateTime)) / 864e5);
  if (banner && days >= Number(banner.dataset.days)) {
    banner.querySelector("span").textContent = days;
    banner.hidden = false;
  }
}

function makeSortable(table) {
  const body = table.tBodies[0];
  const headers = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    button.addEventListener("click", () => {
      const order = header.getAttribute("aria-sort");
      const descending = order ? order === "ascending" : "descending" in header.dataset;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const numeric = "number" in header.dataset;
      const entries = [...body.rows].map((row) => {
        const text = row.cells[column].dataset.key ?? row.cells[column].textContent;
        const key = numeric ? parseFloat(text) : text;
        return { row, key, blank: key === "" || Number.isNaN(key) };
      });
      const compare = (a, b) => (numeric ? a - b : collator.compare(a, b)) * (descending ? -1 : 1);
      // Blanks go last in either order.
      entries.sort((a, b) => (a.blank || b.blank ? a.blank - b.blank : compare(a.key, b.key)));
      // Emptying the table first is far quicker than moving thousands of rows within it.
      body.replaceChildren();
      entries.forEach(({ row }) => body.append(row));
    });
  });
}

function makeFilterable(section) {
  const [search, state, showing] = ["search", "state", "showing"].map((id) => document.getElementById(id));
  const entries = [...section.querySelectorAll("tr")].map((row) => ({
    row,
    name: row.cells[0].textContent.toLowerCase(),
    label: row.cells[1].textContent,
  }));
  new Set(entries.map(({ label }) => label)).forEach((label) => state.add(new Option(label)));
  const filter = () => {
    const wanted = search.value.trim().toLowerCase();
    let shown = 0;
    for (const { row, name, label } of entries) {
      row.hidden = !name.includes(wanted) || (state.value !== "" && label !== state.value);
      shown += !row.hidden;
    }
    section.querySelectorAll("details.more").forEach((details) => (details.open = shown < entries.length));
    const counts = `${shown.toLocaleString("en")} of ${entries.length.toLocaleString("en")} shown`;
    showing.textContent = shown === entries.length ? "" : shown ? counts : "No series matches";
  };
  search.addEventListener("input", filter);
  state.addEventListener("change", filter);
  section.querySelector(".controls").hidden = false;
}

function unfoldForPrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open], td > *)")];
    folded.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
}

warnOfAge();
document.querySelectorAll("table.sortable").forEach(makeSortable);
document.querySelectorAll("#watchlist:has(.controls)").forEach(makeFilterable);
unfoldForPrinting();
