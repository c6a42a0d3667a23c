
// Typing and clicking keep a session alive. A page that only refreshes itself does not.
let lastActivity = Date.now();
function noteActivity() {
  if (Date.now() - lastActivity < 30000 || !document.querySelector("[action='/sign-out']")) return;
  lastActivity = Date.now();
  fetch("/account/activity", { headers: { Accept: "text/html" } }).catch(() => {});
}
for (const event of ["keydown", "pointerdown", "wheel"]) addEventListener(event, noteActivity, { passive: true });
