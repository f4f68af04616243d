// Keeping up with the base station, and saying so when that fails.
// The page polls: each answer is whole, so there is nothing to resume after a break.
const POLL_MS = 250, RETRY_MS = 500, OLD_MS = 1500, GIVE_UP_MS = 4000, PATIENT_MS = 30000;
const live = { token: "", status: null, answeredAt: 0, trouble: "Connecting…", stale: true, fetching: false };

class RequestError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

async function request(method, route, { patienceMs = PATIENT_MS, read = (response) => response.json() } = {}) {
  const { token } = live, headers = { Authorization: `Bearer ${token}` }, abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patienceMs);
  try {
    const response = await fetch(`api/${route}`, { method, headers, signal: abort.signal });
    if (response.ok) return await read(response);
    const { message } = await response.json();
    if (response.status === 401 && token === live.token) askForToken(message);
    throw new RequestError(message, response.status);
  } catch (error) {
    throw error instanceof RequestError ? error : new RequestError("No connection to the base station.");
  } finally {
    clearTimeout(timer);
  }
}

async function poll() {
  try {
    if (!live.token) throw new RequestError("Not signed in.");
    live.status = await request("GET", "status", { patienceMs: GIVE_UP_MS });
    Object.assign(live, { answeredAt: Date.now(), trouble: "" });
    fetchPicture();
  } catch (error) {
    live.trouble = error.message;
  }
  setTimeout(poll, live.trouble ? RETRY_MS : POLL_MS);
  showConnection();
  if (live.status) showStatus(live.status);
}

// The field when it is new, and the vines that have changed. The next poll retries a failure.
async function fetchPicture() {
  const { field, vines } = live.status;
  if (live.fetching || !field) return;
  live.fetching = true;
  try {
    if (field !== view.field?.id) {
      const [data, states] = await Promise.all([request("GET", "field"), request("GET", "vines")]);
      showField(data, states);
    } else if (vines.version !== picture.version) {
      showVines(await request("GET", `vines?since=${picture.version}`));
    }
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
  } finally {
    live.fetching = false;
  }
}

function showConnection() {
  const { status, answeredAt } = live, waitedMs = Date.now() - answeredAt;
  let warning = live.trouble;
  if (!warning && waitedMs > OLD_MS) warning = "No connection to the base station.";
  if (!warning && status.stale) warning = "The coordinator is silent.";
  if (warning && status) {
    warning += ` What you see is old: it is from ${timeOfDay(answeredAt - 1000 * status.age_s)}. `;
    warning += status.state === "finished" ? "The mission had finished." : "Robots may still be moving.";
  }
  // The time in the warning is estimated afresh at each poll, and must not flicker.
  const cause = (text) => text.split(".")[0];
  if (cause(warning) !== cause($("connection").textContent)) setText($("connection"), warning);
  document.body.classList.toggle("stale", (live.stale = Boolean(warning)));
  enableOrders();
}

function useToken(token) {
  live.token = token;
  try {
    sessionStorage.setItem("token", token);
  } catch {
    // Storage is switched off, so a reload will ask again.
  }
  if (token) $("sign-in").close();
}

function askForToken(why) {
  useToken("");
  setText($("sign-in-error"), why);
  if (!$("sign-in").open) $("sign-in").showModal();
}

// A link carries the token in its fragment, which is then wiped from the address bar.
function takeTokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  if (/^[ -~]+$/.test(token)) useToken(token);
}

function connect() {
  try {
    live.token = sessionStorage.getItem("token") ?? "";
  } catch {
    live.token = "";
  }
  takeTokenFromLink();
  addEventListener("hashchange", takeTokenFromLink);
  $("sign-in-form").onsubmit = (event) => {
    event.preventDefault();
    useToken($("token").value.trim());
    $("token").value = "";
  };
  $("sign-in").onclose = () => live.token || askForToken("");
  if (!live.token) askForToken("");
  document.addEventListener("visibilitychange", showConnection);
  setInterval(showConnection, 100);
  poll();
}
