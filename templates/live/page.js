// The service renders the page. This fetches it again with the token, and works the switch.
const trouble = document.getElementById("trouble");
let timer, latest = 0;

function say(text) {
  trouble.textContent = text;
  trouble.hidden = !text;
}

function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  return fetch(path, { ...options, headers, signal: AbortSignal.timeout(20000) });
}

// Only what has changed is replaced, so that a selection, the focus or a tap under way survives.
function update(shown, fresh) {
  const ids = (parent) => [...parent.children].map((child) => child.id).join();
  if (shown.isEqualNode(fresh)) return;
  if (shown.matches("main, .column") && ids(shown) === ids(fresh)) {
    [...fresh.children].forEach((child, n) => update(shown.children[n], child));
  } else {
    const focused = document.activeElement.id;
    shown.replaceWith(fresh);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }
}

async function refresh() {
  const turn = ++latest;
  let seconds = 5;
  clearTimeout(timer);
  try {
    const answer = await request(location.pathname);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (turn !== latest) return;
    if (!answer.ok && answer.status !== 401) throw new Error(answer.statusText);
    say(!answer.ok && sessionStorage.getItem("token") ? "That token is wrong." : "");
    if (!answer.ok) sessionStorage.removeItem("token");
    document.title = page.title;
    seconds = Number(page.querySelector("main").dataset.seconds);
    update(document.querySelector("main"), page.querySelector("main"));
  } catch {
    if (turn !== latest) return;
    say("drc does not answer, so what this page shows is out of date.");
  }
  if (seconds) timer = setTimeout(refresh, 1000 * seconds);
}

function signIn(token) {
  if (!/^[!-~]+$/.test(token)) return say("That token is wrong.");
  sessionStorage.setItem("token", token);
  refresh();
}

function start() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (!token) return refresh();
  history.replaceState(null, "", location.pathname);
  signIn(token);
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(document.getElementById("token").value.trim());
});

document.addEventListener("click", async ({ target }) => {
  if (target.id !== "switch") return;
  const body = JSON.stringify({ handed_back: target.getAttribute("aria-checked") !== "true" });
  const answer = await request("v1/control", { method: "PUT", body }).catch(() => null);
  if (answer?.ok) refresh();
  else say("drc did not confirm the switch. Try again, or use the building's own controls.");
});

addEventListener("hashchange", start);
start();
