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

// Many files go as one zip archive, uncompressed, which is what the API takes too.
async function zipped(files) {
  const steps = Array.from({ length: 256 }, (_, n) => {
    for (let bit = 0; bit < 8; bit++) n = n & 1 ? 0xedb88320 ^ (n >>> 1) : n >>> 1;
    return n;
  });
  const crc32 = (bytes) => ~bytes.reduce((sum, byte) => steps[(sum ^ byte) & 255] ^ (sum >>> 8), -1);
  const halves = (...numbers) => new Uint8Array(numbers.flatMap((n) => [n & 255, (n >>> 8) & 255]));
  const whole = (n) => [n & 0xffff, n >>> 16];
  const members = [], directory = [];
  let offset = 0;
  for (const file of files) {
    const name = new TextEncoder().encode(file.name), bytes = new Uint8Array(await file.arrayBuffer());
    // Version 2.0, a name in UTF-8, stored as it is, and dated 1 January 1980.
    const about = [20, 0x800, 0, 0, 33, ...[crc32(bytes), bytes.length, bytes.length].flatMap(whole), name.length, 0];
    members.push(halves(0x4b50, 0x0403, ...about), name, bytes);
    directory.push(halves(0x4b50, 0x0201, 20, ...about, 0, 0, 0, 0, 0, ...whole(offset)), name);
    offset += 30 + name.length + bytes.length;
  }
  const end = halves(0x4b50, 0x0605, 0, 0, files.length, files.length, ...whole(new Blob(directory).size), ...whole(offset), 0);
  return new Blob([...members, ...directory, end]);
}

// Answers about one file must not be taken for answers about the next.
const chooser = document.querySelector("#upload [type=file]");
if (chooser) chooser.multiple = true;
chooser?.addEventListener("change", () => document.getElementById("outcome").replaceChildren());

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
    if (chooser?.files.length > 1) body.set("file", await zipped(chooser.files), "files.zip");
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
