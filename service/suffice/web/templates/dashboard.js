"use strict";

// Only the page's main part is parsed, so that nothing in its head is fetched or run again.
function mainOf(html) {
  const holder = document.createElement("template");
  holder.innerHTML = html.slice(html.indexOf("<main"), html.lastIndexOf("</main>"));
  return holder.content;
}

async function ask(address) {
  const reply = await fetch(address, { signal: AbortSignal.timeout(10000) });
  if (reply.status === 401) location.reload();
  if (!reply.ok) throw new Error(reply.statusText);
  return reply.text();
}

// Swaps a part of the page, keeping the keyboard's place and how far it was scrolled.
function swap(old, fresh) {
  const focusable = (part) => [...part.querySelectorAll("a, button, [tabindex]")];
  const focused = focusable(old).indexOf(document.activeElement);
  const link = document.activeElement.getAttribute("href");
  const scrolled = [...old.querySelectorAll(".scrolls")].map((box) => box.scrollLeft);
  old.replaceChildren(...fresh.childNodes);
  old.querySelectorAll(".scrolls").forEach((box, i) => (box.scrollLeft = scrolled[i] || 0));
  if (focused < 0) return;
  const now = focusable(old);
  const same = (one) => link && one?.getAttribute("href") === link;
  (same(now[focused]) ? now[focused] : now.find(same) || now[focused])?.focus({ preventScroll: true });
}

// A part with charts waits for them, so that it does not flicker. The others do not wait.
const shown = new Map([...document.querySelectorAll("[data-live]")].map((p) => [p.id, p.innerHTML]));
const loading = new Set();
async function update(fresh) {
  const html = fresh.innerHTML;
  if (shown.get(fresh.id) === html) return true;
  if (loading.has(fresh.id)) return false;
  loading.add(fresh.id);
  const images = [...fresh.querySelectorAll("img")].map((img) => Object.assign(new Image(), { src: img.getAttribute("src") }));
  Promise.allSettled(images.map((image) => image.decode())).then(() => {
    swap(document.getElementById(fresh.id), fresh);
    shown.set(fresh.id, html);
    loading.delete(fresh.id);
  });
  return true;
}

// Says so when the server does not answer: an old pass must not look like a live one.
async function follow(main, fetched) {
  try {
    const old = Date.now() - fetched > 20000; // Other studies of the product may have moved.
    if (!document.hidden && (old || (await ask(main.dataset.watch)) !== main.dataset.pulse)) {
      const fresh = mainOf(await ask(location.href));
      const taken = await Promise.all([...fresh.querySelectorAll("[data-live]")].map(update));
      main.dataset.pulse = taken.every(Boolean) ? fresh.querySelector("main").dataset.pulse : "";
      fetched = Date.now();
    }
    document.body.classList.remove("offline");
  } catch {
    document.body.classList.add("offline");
  }
  setTimeout(follow, 400, main, fetched);
}
const main = document.querySelector("main");
if (main.dataset.watch) follow(main, Date.now());

// The upload form stays as it is, with its file, while what was understood appears under it.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  if (!("stays" in form.dataset)) return;
  event.preventDefault();
  const outcome = document.getElementById("outcome");
  const body = new FormData(form, event.submitter);
  form.classList.add("busy");
  outcome.textContent = "Reading the file…";
  try {
    const fresh = mainOf(await (await fetch(form.action, { method: "POST", body })).text());
    const parts = fresh.querySelectorAll(".faults, #outcome > *");
    if (!parts.length) throw new Error();
    outcome.replaceChildren(...parts);
  } catch {
    outcome.textContent = "No answer came. Open this page again; nothing is ever stored twice.";
  }
  form.classList.remove("busy");
  outcome.focus();
});

// A questionnaire is answered in full or not at all, and a slip can be cleared.
function requireAll(group) {
  const answers = [...group.querySelectorAll("input")];
  answers.forEach((answer) => (answer.required = answers.some((one) => one.checked)));
}
document.querySelectorAll("[data-whole]").forEach((group) => {
  group.addEventListener("change", () => requireAll(group));
  group.querySelector("button").addEventListener("click", () => {
    group.querySelectorAll("input").forEach((answer) => (answer.checked = false));
    requireAll(group);
  });
});
