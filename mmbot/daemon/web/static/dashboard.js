// Follows the daemon, says so when it is lost, and sends the operator's commands.

import { View, byId, make } from "./view.js";
import { language, say } from "./words.js";

const SILENCE_MS = 4000; // the daemon speaks every second
const RETRY_MS = 1000;
const DRAW_MS = 250;
const ANSWER_MS = 10000;
const OUTCOME_MS = 20000;

const view = new View();
const dialog = byId("ask");
let asked = "";
let lastHeard = null;
let outcomeTimer = 0;

// A token in the link's fragment reaches no server and no log.
if (location.hash.startsWith("#token=")) {
  sessionStorage.token = location.hash.slice("#token=".length);
  history.replaceState(null, "", location.pathname + location.search);
}

const authorized = () => (sessionStorage.token ? { Authorization: `Bearer ${sessionStorage.token}` } : {});

async function follow() {
  const silence = new AbortController();
  let timer = setTimeout(() => silence.abort(), SILENCE_MS);
  try {
    const response = await fetch(`events?lang=${language}`, { headers: authorized(), signal: silence.signal });
    if (response.status === 401) return askToRead();
    if (!response.ok) return showLost(await response.text());
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unread = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(timer);
      timer = setTimeout(() => silence.abort(), SILENCE_MS);
      const events = (unread + chunk.value).split("\n\n");
      unread = events.pop();
      for (const event of events) hear(JSON.parse(event.slice("data: ".length)));
    }
    showLost();
  } catch {
    showLost();
  } finally {
    silence.abort();
    setTimeout(follow, RETRY_MS);
  }
}

function hear(update) {
  view.take(update);
  if (update.time) {
    lastHeard = new Date(update.time);
    document.body.classList.remove("lost");
    byId("lost").hidden = true;
  }
}

function showLost(reason) {
  const over = view.about && view.about.speed !== 1;
  const title = say(over ? "dry_run_over" : "no_contact");
  const since = lastHeard ? `${say("seen_at", { time: view.clock(lastHeard) })} ` : "";
  const advice = say(over ? "see_terminal" : "trying_again");
  const banner = byId("lost");
  const text = since + (reason || advice);
  if (banner.textContent !== title + text) banner.replaceChildren(make("b", "", title), text);
  banner.hidden = false;
  document.body.classList.add("lost");
  document.title = title;
}

function askToRead() {
  const wasWrong = Boolean(sessionStorage.token);
  sessionStorage.removeItem("token");
  showLost(say("token_needed"));
  if (!dialog.open) ask("read");
  if (wasWrong) byId("refusal").textContent = say("token_wrong");
}

function ask(what) {
  asked = what;
  byId("question").textContent = say(`${what}_question`);
  byId("effect").textContent = say(`${what}_effect`);
  byId("confirm").textContent = say(what);
  byId("confirm").className = what === "kill" ? "danger" : "";
  byId("token-field").hidden = Boolean(sessionStorage.token);
  byId("reason-field").hidden = what !== "kill";
  byId("token").value = byId("reason").value = byId("refusal").textContent = "";
  dialog.showModal();
}

// Returns why the command was not done, or nothing if it was.
async function send(command) {
  const reason = byId("reason").value.trim();
  try {
    const response = await fetch(`command?lang=${language}`, {
      method: "POST",
      headers: authorized(),
      body: JSON.stringify(reason ? { command, reason } : { command }),
      signal: AbortSignal.timeout(ANSWER_MS),
    });
    if (response.status === 401) {
      sessionStorage.removeItem("token");
      byId("token-field").hidden = false;
      return say("token_wrong");
    }
    if (!response.headers.get("Content-Type").includes("json")) return await response.text();
    const answer = await response.json();
    if (answer.done) tell(answer.done);
    return answer.refused;
  } catch {
    return say("unanswered", { command });
  }
}

function tell(outcome) {
  Object.assign(byId("outcome"), { textContent: outcome, hidden: false });
  clearTimeout(outcomeTimer);
  outcomeTimer = setTimeout(() => (byId("outcome").hidden = true), OUTCOME_MS);
}

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  // A header holds only ASCII, as every token does.
  if (!byId("token-field").hidden) sessionStorage.token = byId("token").value.trim().replace(/[^ -~]/g, "?");
  const refusal = asked === "read" ? "" : await send(asked);
  byId("refusal").textContent = refusal ?? "";
  if (!refusal) dialog.close();
});
byId("cancel").onclick = () => dialog.close();
byId("kill").onclick = () => ask("kill");
byId("resume").onclick = () => ask("resume");
setInterval(() => document.body.classList.contains("lost") || view.draw(), DRAW_MS);
follow();
