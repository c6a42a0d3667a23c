// Keeps the page current, and says so when it cannot: an old pass must not look like a live one.
async function refresh() {
  try {
    const reply = await fetch(location.pathname, { signal: AbortSignal.timeout(5000) });
    if (reply.status === 401) return location.reload();
    if (!reply.ok) throw new Error(reply.statusText);
    const main = (await reply.text()).match(/<main>([^]*)<\/main>/)[1];
    if (main !== refresh.shown) document.querySelector("main").innerHTML = refresh.shown = main;
    document.body.classList.remove("offline");
  } catch {
    document.body.classList.add("offline");
  }
  setTimeout(refresh, 700);
}
setTimeout(refresh, 700);
