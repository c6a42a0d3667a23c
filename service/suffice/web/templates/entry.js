// A half-filled form survives a reload. It is kept for this tab alone, and until it is stored.
const draft = document.querySelector("[data-draft]");
if (draft) {
  const where = `draft ${location.pathname}`;
  const controls = [...draft.querySelectorAll("input:not([type=hidden]), select, textarea")];
  const ticks = (control) => ["radio", "checkbox"].includes(control.type);
  const nameOf = (control) => (ticks(control) ? `${control.name}=${control.value}` : control.name);
  const keep = () => sessionStorage.setItem(where, JSON.stringify(controls.map((c) => [nameOf(c), ticks(c) ? c.checked : c.value])));
  if (draft.dataset.draft === "stored") {
    sessionStorage.removeItem(where);
    history.replaceState(null, "", `?${new URLSearchParams({ sheet: draft.elements.sheet.value })}`);
  } else if (draft.dataset.draft === "sent") {
    keep();
  } else {
    const kept = new Map(JSON.parse(sessionStorage.getItem(where) || "[]"));
    for (const control of controls.filter((c) => kept.has(nameOf(c)))) {
      control[ticks(control) ? "checked" : "value"] = kept.get(nameOf(control));
    }
  }
  ["input", "click"].forEach((type) => draft.addEventListener(type, keep));

  // A digit answers a task or a question, and moves on to the next.
  draft.addEventListener("keydown", (event) => {
    if (event.target.type !== "radio" || !/^[1-6]$/.test(event.key) || event.ctrlKey || event.altKey || event.metaKey) return;
    const options = controls.filter((control) => control.name === event.target.name);
    if (!options[event.key - 1]) return;
    event.preventDefault();
    options[event.key - 1].click();
    controls.slice(controls.indexOf(options.at(-1)) + 1).find((control) => control.offsetParent)?.focus();
  });
}

// A table is copied as a table for Word, and as text that a spreadsheet will not run.
document.addEventListener("click", (event) => {
  if (!event.target.matches("[data-copy]")) return;
  const table = event.target.closest("section").querySelector("table").cloneNode(true);
  const cells = [...table.rows].map((row) => [...row.cells]);
  for (const cell of cells.flat()) cell.textContent = cell.textContent.replace(/\s+/g, " ").trim().replace(/^[=+\-@"]/, "'$&");
  document.addEventListener("copy", (copying) => {
    copying.preventDefault();
    copying.clipboardData.setData("text/html", table.outerHTML);
    copying.clipboardData.setData("text/plain", cells.map((row) => row.map((cell) => cell.textContent).join("\t")).join("\n"));
  }, { once: true });
  event.target.textContent = document.execCommand("copy") ? "Copied" : "Could not copy";
});
