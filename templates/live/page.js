// The service renders the page. This fetches it again with the token, and works its buttons.
const LOST_MS = 15000;
const DOUBLE_TAP_MS = 1500;
const LOST = "drc does not answer, so what this page shows is out of date.";
const UNSWITCHED = {
  true: "drc did not confirm the hand-back, and may still be in control. Try again, or use the equipment's own controls.",
  false: "drc did not confirm that it takes control.",
};
const byId = (id) => document.getElementById(id);
let timer, enabling, latest = 0, presses = 0, heard = Date.now(), handedBack = -Infinity;

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

function request(path, options = {}, seconds = 20) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  return fetch(path, { ...options, headers, signal: AbortSignal.timeout(1000 * seconds) });
}

// Only what has changed is replaced, so that a selection, the focus or a tap under way survives.
function update(shown, fresh) {
  const ids = (parent) => [...parent.children].map((child) => child.id).join();
  if (shown.isEqualNode(fresh) || shown.matches("dialog[open]")) return;
  if (shown.matches("main, .column") && ids(shown) === ids(fresh)) {
    [...fresh.children].forEach((child, n) => update(shown.children[n], child));
  } else {
    const focused = document.activeElement.id;
    shown.replaceWith(fresh);
    if (focused) byId(focused)?.focus({ preventScroll: true });
  }
}

function show(page) {
  document.title = page.title;
  page.getElementById("bid")?.toggleAttribute("open", Boolean(byId("bid")?.open));
  update(document.querySelector("main"), page.querySelector("main"));
  const mode = byId("switches")?.dataset.mode;
  if (mode !== "handed_back") byId("asking")?.close();
  if (mode && sessionStorage.getItem("unswitched") === String(mode === "handed_back")) warn(null);
  if (mode && !sessionStorage.getItem("unswitched")) say("unswitched", "");
}

function lose() {
  document.body.classList.add("lost");
  say("trouble", LOST);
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
    seconds = Number(page.querySelector("main").dataset.seconds);
    heard = Date.now();
    document.body.classList.remove("lost");
    say("trouble", !answer.ok && sessionStorage.getItem("token") ? "That token is wrong." : "");
    if (!answer.ok) sessionStorage.removeItem("token");
    show(page);
  } catch {
    if (turn !== latest) return;
    lose();
  }
  if (seconds) timer = setTimeout(refresh, 1000 * seconds);
}

// For a request that hangs, and for a phone that wakes up with an old page.
function watch() {
  if (sessionStorage.getItem("token") && Date.now() - heard > LOST_MS) lose();
}

// A setting that failed is kept, also over a reload, until the page shows it or another is made.
function warn(wanted) {
  if (wanted === null) sessionStorage.removeItem("unswitched");
  else sessionStorage.setItem("unswitched", wanted);
  say("unswitched", UNSWITCHED[wanted] ?? "");
}

async function setSwitch(wanted) {
  const press = ++presses;
  const body = JSON.stringify({ handed_back: wanted });
  const answer = await request("v1/control", { method: "PUT", body }, 8).catch(() => null);
  const set = answer?.ok && (await answer.json().catch(() => null));
  if (press !== presses) return;
  warn(set ? null : wanted);
  if (set && wanted && document.body.matches(".lost")) {
    say("unswitched", `The site is handed back${set.notices.length ? ", but not all of that is confirmed" : ""}.`);
  }
  refresh();
}

function handBack() {
  handedBack = performance.now();
  setSwitch(true);
}

// Neither the question nor its answer can be reached by a tap that was meant for the button before.
function ask() {
  if (performance.now() - handedBack < DOUBLE_TAP_MS) return;
  const confirm = byId("confirm");
  confirm.disabled = true;
  clearTimeout(enabling);
  enabling = setTimeout(() => (confirm.disabled = false), DOUBLE_TAP_MS);
  byId("asking").showModal();
}

function giveControl() {
  byId("asking").close();
  setSwitch(false);
}

// A plain link would not carry the token.
async function download({ dataset }) {
  try {
    const answer = await request(`v1/plan.csv?day=${dataset.day}`);
    if (!answer.ok) throw new Error(answer.statusText);
    const href = URL.createObjectURL(await answer.blob());
    Object.assign(document.createElement("a"), { href, download: dataset.file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch {
    say("trouble", "The download failed. Try again.");
  }
}

function askStay({ dataset }) {
  Object.assign(byId("stay").dataset, dataset);
  byId("vehicle").textContent = `The vehicle at ${dataset.name}`;
  for (const key of ["need", "departure"]) byId(key).value = dataset[key];
  say("refused", "");
  byId("staying").showModal();
}

// A value that was left as it stood stays an expectation.
async function saveStay({ dataset }) {
  const stay = { session: dataset.session };
  if (byId("need").value !== dataset.need) stay.need = `${byId("need").value} kWh`;
  if (byId("departure").value !== dataset.departure) stay.departure = byId("departure").value;
  const options = { method: "PUT", body: JSON.stringify(stay) };
  const answer = await request(dataset.path, options).catch(() => null);
  if (answer?.ok) {
    byId("staying").close();
    return refresh();
  }
  const refusal = await answer?.json().catch(() => null);
  say("refused", refusal?.errors[0].message ?? "drc does not answer. Try again.");
}

function signIn(token) {
  if (!/^[!-~]+$/.test(token)) return say("trouble", "That token is wrong.");
  sessionStorage.setItem("token", token);
  heard = Date.now();
  refresh();
}

function start() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  warn(sessionStorage.getItem("unswitched"));
  if (!token) return refresh();
  history.replaceState(null, "", location.pathname);
  signIn(token);
}

const BUTTONS = new Map([
  ["switch", handBack],
  ["take", ask],
  ["cancel", () => byId("asking").close()],
  ["confirm", giveControl],
  ["download", download],
  ["leave", () => byId("staying").close()],
]);

document.addEventListener("click", ({ target }) => {
  (target.matches(".change") ? askStay : BUTTONS.get(target.id))?.(target);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "stay") saveStay(event.target);
  else signIn(byId("token").value.trim());
});
document.addEventListener("visibilitychange", watch);
addEventListener("hashchange", start);
setInterval(watch, 1000);
start();
