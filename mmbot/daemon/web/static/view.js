// Draws the desk. Data only ever becomes text nodes, so nothing in it can act as markup.

// The most troubled first: each state's word, and its colour in style.css.
const STATES = {
  breach: ["In breach", "breach"],
  halted: ["Halted", "breach"],
  at_risk: ["At risk", "breach"],
  window: ["Not quoted", "window"],
  quoting: ["Quoting", "met"],
  resting: ["Released", "released"],
  off_duty: ["Off duty", "idle"],
};
const RANKS = Object.keys(STATES);
const BASES = {
  minimum: "minimum",
  volume: "less today's trades",
  position: "capped by position",
  released: "released",
  skip_day: "skip day",
};
const MANY = 8;

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter((child) => child));
  return element;
}

const small = (text) => text && make("small", "", text);
const bold = (text, tone) => make("b", tone ? `toned ${tone}` : "", text);
const badge = (text, tone) => make("span", `badge ${tone}`, text);
const whole = (number) => number.toLocaleString("en");
const money = (number) => number.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "exceptZero" });
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const sum = (items, read) => items.reduce((total, item) => total + read(item), 0);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? make("code", "", part) : part));
const isTroubled = (status) => RANKS.indexOf(status.state) < RANKS.indexOf("quoting");

function duration(seconds) {
  const left = Math.max(0, Math.round(seconds));
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  if (left >= 3600) return `${Math.floor(left / 3600)} h ${two((left / 60) % 60)} min`;
  return `${Math.floor(left / 60)}:${two(left % 60)}`;
}

function meter(share, tone) {
  const fill = make("i");
  fill.style.width = `${Math.min(100, 100 * share)}%`;
  return make("div", `meter ${tone}`, fill);
}

function countdown(at) {
  const element = make("span", "countdown");
  element.dataset.at = Date.parse(at);
  return element;
}

function owedText({ size, basis, clause }, status) {
  if (status.state === "off_duty" || status.presence?.met) return "not owed now";
  const why = BASES[basis] + (clause ? ` (${clause})` : "");
  return size ? `${whole(size)} owed: ${why}` : why;
}

function sideCell({ levels, required }, status) {
  const [best, ...deeper] = levels;
  const owed = small(owedText(required, status));
  owed.title = required.working;
  if (!best) return [make("span", "muted", "None"), owed];
  const more = deeper.length ? ` and ${counted(deeper.length, "level")}` : "";
  return [bold(best[0]), ` × ${whole(best[1])}${more}`, owed];
}

function spreadCell({ spread_percent: spread, max_spread_percent: limit, buy, sell }) {
  if (!buy.required.size || !sell.required.size) return [make("span", "muted", "Not judged"), small("a side is not owed")];
  if (spread === null) return [make("span", "muted", "None"), small(`limit ${limit}%`)];
  const shown = Number(spread).toFixed(Number(limit) < 0.5 ? 3 : 2);
  const tone = Number(spread) > Number(limit) ? "breach" : "met";
  return [bold(`${shown}%`), make("span", "muted", ` of ${limit}%`), meter(spread / limit, tone)];
}

function presenceCell(status) {
  const { seconds, needed_seconds: needed, slack_seconds: slack, met } = status.presence;
  if (met) return [bold("Day met", "met"), meter(1, "met")];
  const minutes = [bold(`${Math.floor(seconds / 60)}`), ` of ${Math.round((seconds + needed) / 60)} min`];
  const lost = slack < 0 && make("small", "toned breach", "out of reach by time");
  const due = isTroubled(status) && status.breach_at && make("small", "", "day lost in ", countdown(status.breach_at));
  return [...minutes, meter(seconds / (seconds + needed), slack < 0 ? "breach" : "released"), lost || due];
}

function dutyCell(status) {
  if (status.presence) return presenceCell(status);
  const left = status.skip_days_left;
  const flat = left?.zero_position ? ` + ${left.zero_position} flat` : "";
  const skips = left && small(`skip days: ${left.buy} buy, ${left.sell} sell${flat}`);
  const breaches = status.breaches && `${counted(status.breaches, "breach", "breaches")} today`;
  if (isTroubled(status) && status.breach_at) {
    const words = status.state === "breach" ? "In breach for " : "Breach in ";
    return [make("b", "toned", words, countdown(status.breach_at)), small(breaches), skips];
  }
  return [breaches ? bold(breaches, "breach") : "No breach", skips];
}

function row(status, halt) {
  const [word, tone] = STATES[status.state];
  const cell = (label, className, children) => {
    const element = make("td", className, ...children);
    if (label) element.dataset.label = label;
    return element;
  };
  const price = status.reference_price && `ref. ${status.reference_price}`;
  return make(
    "tr",
    isTroubled(status) ? `${tone} trouble` : tone,
    cell("", "", [bold(status.symbol), small(status.name || price)]),
    cell("", "", [badge(word, tone), status.note !== halt && small(status.note)]),
    cell("Bid", "", sideCell(status.buy, status)),
    cell("Offer", "", sideCell(status.sell, status)),
    cell("Spread", "", spreadCell(status)),
    cell("Duty", "", dutyCell(status)),
    cell("Position", "number", [bold(whole(status.position)), small(`+${whole(status.bought)} −${whole(status.sold)}`)]),
    cell("Profit", "number", [bold(status.profit === null ? "–" : money(Number(status.profit)))]),
  );
}

function headline(desk, statuses) {
  const count = (...states) => statuses.filter((status) => states.includes(status.state));
  const some = (found) => (found.length === 1 ? `${found[0].symbol} is` : `${found.length} instruments are`);
  const onDuty = count("off_duty").length < statuses.length;
  const link = desk.link_trouble && `No link to the exchange: ${desk.link_trouble}.`;
  if (desk.halt) {
    // Cancels go at the gateway's rate, and one may never be answered.
    const left = statuses.filter((status) => status.buy.resting || status.sell.resting).length;
    const quotes = left ? `Our orders still rest in ${counted(left, "instrument")}.` : "Nothing is quoted until you resume.";
    return ["breach", "The desk is halted", `${capital(desk.halt)}. ${link || quotes}`];
  }
  if (link && onDuty) return ["breach", "The link to the exchange is down", capital(desk.link_trouble)];
  const troubles = { breach: "in breach", halted: "halted", at_risk: "about to lose the day", window: "not quoted" };
  for (const [state, words] of Object.entries(troubles)) {
    const found = count(state);
    if (found.length) return [STATES[state][1], `${some(found)} ${words}`, capital(found[0].note)];
  }
  if (!onDuty) return ["idle", "Off duty", link || "No quotes are owed at this hour."];
  const breached = statuses.filter((status) => status.breaches).length;
  const past = breached ? `${counted(breached, "instrument")} had a breach earlier today.` : "";
  const title = count("quoting").length ? "Every quote that is owed is in the market" : "Released: no quote is owed now";
  return [breached ? "window" : "met", title, past];
}

function totals(statuses, currencies) {
  const total = (label, value, detail) => make("div", "total", small(label), value, small(detail));
  const inState = (state) => statuses.filter((status) => status.state === state).length;
  const others = RANKS.filter((state) => state !== "quoting" && inState(state));
  const timed = statuses.filter((status) => status.presence);
  const breaches = sum(statuses, (status) => status.breaches);
  const profits = new Map();
  for (const { symbol, profit } of statuses) {
    profits.set(currencies[symbol], (profits.get(currencies[symbol]) ?? 0) + Number(profit));
  }
  const [bought, sold] = [sum(statuses, (status) => status.bought), sum(statuses, (status) => status.sold)];
  return [
    total("Quoting", bold(`${inState("quoting")} of ${statuses.length}`),
      others.map((state) => `${inState(state)} ${STATES[state][0].toLowerCase()}`).join(", ") || "as the exchange confirms"),
    timed.length
      ? total("Day met", bold(`${timed.filter((status) => status.presence.met).length} of ${timed.length}`), "by presence or volume")
      : total("Breaches", bold(whole(breaches), breaches && "breach"), "today"),
    total("Traded today", bold(whole(bought + sold)), `${whole(bought)} bought, ${whole(sold)} sold`),
    total(`Profit today, ${[...profits.keys()].join(" / ")}`, bold([...profits.values()].map(money).join(" / ")), "at reference prices"),
  ];
}

export class View {
  statuses = new Map();
  #rows = new Map();
  #changed = new Set();
  #heard = null; // the daemon's time, and ours when it came

  // Notes an update. `draw` shows it, so that a burst of updates is drawn once.
  take(update) {
    if (update.about) this.#begin(update.about);
    for (const status of update.instruments ?? []) {
      this.statuses.set(status.symbol, status);
      this.#changed.add(status.symbol);
    }
    if (update.time) this.#heard = [Date.parse(update.time), performance.now()];
    if (update.desk) this.desk = update.desk;
    if (update.alerts) this.#list("alerts", update.alerts, (alert) => withCode(capital(alert.text)));
    if (update.fills) this.#list("fills", update.fills, (fill) => [`${fill.side === "buy" ? "Bought" : "Sold"} ${whole(fill.quantity)} at ${fill.price}`]);
  }

  draw() {
    if (!this.desk) return;
    const statuses = [...this.statuses.values()];
    this.#drawBar(statuses);
    const [tone, title, detail] = headline(this.desk, statuses);
    byId("headline").className = tone;
    show("headline", make("h2", "", title), detail && make("p", "", detail));
    document.title = `${title} · mmbot`;
    show("totals", ...totals(statuses, this.about.currencies));
    this.#drawRows(statuses);
    this.#drawTime();
  }

  #begin(about) {
    this.about = about;
    this.desk = null;
    this.statuses.clear();
    this.#rows.clear();
    const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: about.zone, ...options }).format;
    [this.clock, this.day] = [format({ timeStyle: "medium" }), format({ day: "numeric", month: "short" })];
  }

  #drawBar(statuses) {
    const { about, desk } = this;
    const pace = about.speed === 1 ? [] : [`dry run at ${Math.round(about.speed)}× speed`];
    byId("member").textContent = desk.member || "mmbot";
    byId("about").textContent = [...about.programmes, desk.date, about.zone, ...pace].join(" · ");
    const link = (name, trouble) => Object.assign(badge(`${name} ${trouble ? "down" : "up"}`, trouble ? "breach" : "met"), { title: trouble });
    show("links", link("Exchange", desk.link_trouble), desk.broker_trouble !== null && link("MQTT", desk.broker_trouble));
    byId("resume").hidden = !desk.halt && !statuses.some((status) => status.state === "halted");
    byId("filter").hidden = statuses.length <= MANY;
  }

  #drawRows(statuses) {
    for (const symbol of this.#changed) {
      const status = this.statuses.get(symbol);
      if (!status) continue;
      const drawn = row(status, this.desk.halt);
      this.#rows.get(symbol)?.replaceWith(drawn);
      this.#rows.set(symbol, drawn);
    }
    this.#changed.clear();
    const wanted = byId("filter").value.trim().toLowerCase();
    const rank = (status) => 2 * RANKS.indexOf(status.state) + !status.breaches;
    const due = (status) => (isTroubled(status) && Date.parse(status.breach_at)) || Number.MAX_SAFE_INTEGER;
    const rows = statuses
      .filter((status) => `${status.symbol} ${status.name}`.toLowerCase().includes(wanted))
      .sort((a, b) => rank(a) - rank(b) || due(a) - due(b) || (a.symbol < b.symbol ? -1 : 1))
      .map((status) => this.#rows.get(status.symbol));
    const body = byId("rows");
    const inOrder = rows.length === body.rows.length && rows.every((drawn, at) => drawn === body.rows[at]);
    if (!inOrder) body.replaceChildren(...rows);
  }

  #drawTime() {
    const [time, at] = this.#heard;
    const now = time + (performance.now() - at) * this.about.speed;
    byId("clock").textContent = this.clock(now);
    for (const element of document.querySelectorAll(".countdown")) {
      element.textContent = duration(Math.abs(element.dataset.at - now) / 1000);
    }
  }

  #list(id, records, words) {
    const today = this.day(this.#heard[0]);
    const items = records.map((record) => {
      const at = new Date(record.at);
      const when = this.day(at) === today ? this.clock(at) : `${this.day(at)} ${this.clock(at)}`;
      return make("li", "", make("time", "", when), make("span", "", record.symbol && bold(`${record.symbol} `), ...words(record)));
    });
    byId(id).replaceChildren(...(items.length ? items : [make("li", "muted", `No ${id} yet.`)]));
  }
}

// Leaves the page alone if nothing has changed, so that a selection or a screen reader is not upset.
function show(id, ...children) {
  const drawn = make("div", "", ...children);
  if (drawn.innerHTML !== byId(id).innerHTML) byId(id).replaceChildren(...drawn.childNodes);
}
