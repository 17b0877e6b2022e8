for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input");
  input.addEventListener("input", () => {
    slider.querySelector("output").value = input.value;
    slider.querySelectorAll(".frame").forEach((frame, k) => {
      frame.hidden = k !== input.valueAsNumber;
    });
  });
}

// A long table sorts by a click on a heading, and filters by what is typed above it.
for (const box of document.querySelectorAll(".long")) {
  const body = box.querySelector("tbody");
  const headings = [...box.querySelectorAll("th")];
  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const text = (row) => row.cells[column].textContent;
      const number = (row) => parseFloat(text(row).replace(/,/g, "").replace("inf", "Infinity"));
      const collator = new Intl.Collator(undefined, { numeric: true });
      const compare = heading.classList.contains("number")
        ? (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b)) || 0
        : (a, b) => sign * collator.compare(text(a), text(b));
      body.append(...[...body.rows].sort(compare));
    });
  });
  const filter = box.querySelector("input");
  filter.addEventListener("input", () => {
    const wanted = filter.value.toLowerCase();
    for (const row of body.rows) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
    box.querySelector("output").value = body.querySelectorAll("tr:not([hidden])").length;
  });
}

for (const map of document.querySelectorAll(".map")) {
  Bokeh.embed.embed_item(JSON.parse(map.nextElementSibling.textContent), map);
}
