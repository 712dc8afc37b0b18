// Draws the desk. Data only ever becomes text nodes, so nothing in it can act as markup.

import { language, money, plain, say, whole } from "./words.js";

// The most troubled first: each state's colour in style.css.
const TONES = {
  breach: "breach",
  halted: "breach",
  at_risk: "breach",
  window: "window",
  not_observed: "not_observed",
  quoting: "met",
  resting: "released",
  off_duty: "idle",
};
const RANKS = Object.keys(TONES);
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
const muted = (text) => make("span", "muted", text);
const stateOf = (status) => (status.has_duty || !["off_duty", "halted"].includes(status.state) ? status.state : "no_duty");
const sum = (items, read) => items.reduce((total, item) => total + read(item), 0);
const capital = (text) => (text.startsWith("mmbot") ? text : text.charAt(0).toUpperCase() + text.slice(1));
const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? make("code", "", part) : part));
const isTroubled = (status) => RANKS.indexOf(status.state) < RANKS.indexOf("quoting");

function duration(seconds) {
  const left = Math.max(0, Math.round(seconds));
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  if (left >= 3600) return say("hours", { hours: Math.floor(left / 3600), minutes: two((left / 60) % 60) });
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
  if (status.state === "off_duty" || status.presence?.met) return say("not_owed");
  const why = say(`basis_${basis}`) + (clause ? ` (${clause})` : "");
  return size ? say("owed", { size, why }) : why;
}

function sideCell({ levels, required }, status, percent) {
  const [best, ...deeper] = levels;
  const owed = small(owedText(required, status));
  owed.title = required.working;
  if (!best) return [muted(say("none")), owed];
  const more = deeper.length ? ` ${say("levels", { count: deeper.length })}` : "";
  return [bold(plain(best[0])), ` × ${whole(best[1])}${more}`, percent && small(say("yield", { percent: plain(Number(percent).toFixed(2)) })), owed];
}

function spreadCell({ spread_percent: spread, max_spread_percent: limit, buy, sell }) {
  if (!buy.required.size || !sell.required.size) return [muted(say("not_judged")), small(say("side_not_owed"))];
  if (spread === null) return [muted(say("none")), small(say("limit", { limit: plain(limit) }))];
  const shown = Number(spread).toFixed(Number(limit) < 0.5 ? 3 : 2);
  const tone = Number(spread) > Number(limit) ? "breach" : "met";
  return [bold(`${plain(shown)}%`), muted(` ${say("of_limit", { limit: plain(limit) })}`), meter(spread / limit, tone)];
}

function presenceCell(status) {
  const { seconds, needed_seconds: needed, slack_seconds: slack, met } = status.presence;
  if (met) return [bold(say("day_met"), "met"), meter(1, "met")];
  const minutes = [bold(`${Math.floor(seconds / 60)}`), ` ${say("of_minutes", { minutes: Math.round((seconds + needed) / 60) })}`];
  const lost = slack < 0 && make("small", "toned breach", say("out_of_reach"));
  const due = isTroubled(status) && status.breach_at && make("small", "", say("day_lost_in"), countdown(status.breach_at));
  return [...minutes, meter(seconds / (seconds + needed), slack < 0 ? "breach" : "released"), lost || due];
}

function dutyCell(status) {
  if (status.presence) return presenceCell(status);
  if (!status.has_duty) return [muted(say("none_today"))];
  const left = status.skip_days_left;
  const skips = left && small(say(left.zero_position ? "skip_days_flat" : "skip_days", left));
  const breaches = status.breaches && say("breaches_today", { count: status.breaches });
  if (isTroubled(status) && status.breach_at) {
    const words = say(status.state === "breach" ? "in_breach_for" : "breach_in");
    return [make("b", "toned", words, countdown(status.breach_at)), small(breaches), skips];
  }
  const unseen = status.unobserved.length && bold(say("partly_unseen"), "not_observed");
  return [breaches ? bold(breaches, "breach") : unseen || say("no_breach"), skips];
}

function row(status, halt) {
  const [word, tone] = [say(`state_${stateOf(status)}`), TONES[stateOf(status)] ?? "idle"];
  const cell = (label, className, children) => {
    const element = make("td", className, ...children);
    if (label) element.dataset.label = say(label);
    return element;
  };
  const price = status.reference_price && say("reference", { price: plain(status.reference_price) });
  return make(
    "tr",
    isTroubled(status) ? `${tone} trouble` : tone,
    cell("", "", [bold(status.symbol), small(status.name || price)]),
    cell("", "", [badge(word, tone), status.note !== halt && small(status.note)]),
    cell("bid", "", sideCell(status.buy, status, status.bond?.bid_yield)),
    cell("offer", "", sideCell(status.sell, status, status.bond?.offer_yield)),
    cell("spread", "", spreadCell(status)),
    cell("duty", "", dutyCell(status)),
    cell("position", "number", [bold(whole(status.position)), small(`+${whole(status.bought)} −${whole(status.sold)}`)]),
    cell("profit", "number", [bold(status.profit === null ? "–" : money(Number(status.profit)))]),
  );
}

function headline(desk, statuses) {
  const count = (...states) => statuses.filter((status) => states.includes(status.state));
  
  const onDuty = count("off_duty").length < statuses.length;
  const link = desk.link_trouble && say("no_link", { why: desk.link_trouble });
  if (desk.halt) {
    // Cancels go at the gateway's rate, and one may never be answered.
    const left = statuses.filter((status) => status.buy.resting || status.sell.resting).length;
    const quotes = say(left ? "still_rest" : "nothing_quoted", { count: left });
    return ["breach", say("desk_halted"), `${capital(desk.halt)}. ${link || quotes}`];
  }
  if (link && onDuty) return ["breach", say("link_is_down"), capital(desk.link_trouble)];
  const worst = count(RANKS.find((state) => count(state).length));
  if (worst.some(isTroubled)) {
    const [{ symbol, state, note }] = worst;
    const title = say(worst.length > 1 ? "some_are" : "one_is", { symbol, count: worst.length, how: say(`trouble_${state}`) });
    return [TONES[state], title, capital(note)];
  }
  if (!onDuty) return ["idle", say("state_off_duty"), link || say("nothing_owed")];
  const breached = statuses.filter((status) => status.breaches).length;
  const past = breached ? say("breached_earlier", { count: breached }) : "";
  const title = say(count("quoting").length ? "all_quoted" : "all_released");
  const unseen = statuses.some((status) => status.unobserved.length) && say("unseen_today");
  return [breached ? "window" : unseen ? "not_observed" : "met", title, past || unseen];
}

const total = (label, value, detail) => make("div", "total", small(label), value, small(detail));

function dv01Total(bonds, currencies, limit) {
  if (!bonds.length) return null;
  const net = sum(bonds, ({ bond }) => Number(bond.dv01));
  const unknown = bonds.filter(({ bond }) => bond.dv01 === null).length;
  const notes = [limit && say("dv01_limit", { limit: Number(limit) }), unknown && say("dv01_left_out", { count: unknown })];
  const figure = bold(money(net), limit && Math.abs(net) > Number(limit) && "breach");
  return total(say("dv01", { currency: currencies[bonds[0].symbol] }), figure, notes.filter(Boolean).join("; ") || say("dv01_net"));
}

function totals(statuses, currencies, desk) {
  const inState = (state) => statuses.filter((status) => stateOf(status) === state).length;
  const others = [...RANKS, "no_duty"].filter((state) => state !== "quoting" && inState(state));
  const tally = (state) => say("tally", { count: inState(state), state: say(`state_${state}`).toLowerCase() });
  const share = (part, all) => bold(say("share", { part, all }));
  const timed = statuses.filter((status) => status.presence);
  const breaches = sum(statuses, (status) => status.breaches);
  const profits = new Map();
  for (const { symbol, profit } of statuses) {
    profits.set(currencies[symbol], (profits.get(currencies[symbol]) ?? 0) + Number(profit));
  }
  const [bought, sold] = [sum(statuses, (status) => status.bought), sum(statuses, (status) => status.sold)];
  return [
    total(say("quoting"), share(inState("quoting"), statuses.filter((status) => status.has_duty).length),
      others.map(tally).join(", ") || say("confirmed")),
    timed.length
      ? total(say("day_met"), share(timed.filter((status) => status.presence.met).length, timed.length), say("met_how"))
      : total(say("breaches"), bold(whole(breaches), breaches && "breach"), say("today")),
    total(say("traded_today"), bold(whole(bought + sold)), say("traded", { bought, sold })),
    total(say("profit_today", { currency: [...profits.keys()].join(" / ") }), bold([...profits.values()].map(money).join(" / ")), say("marked")),
    dv01Total(statuses.filter((status) => status.bond), currencies, desk.max_dv01),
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
    if (update.fills) this.#list("fills", update.fills, (fill) => [say(`fill_${fill.side}`, { quantity: fill.quantity, price: plain(fill.price) })]);
  }

  draw() {
    if (!this.desk) return;
    const statuses = [...this.statuses.values()];
    this.#drawBar(statuses);
    const [tone, title, detail] = headline(this.desk, statuses);
    byId("headline").className = tone;
    show("headline", make("h2", "", title), detail && make("p", "", detail));
    document.title = `${title} · mmbot`;
    show("totals", ...totals(statuses, this.about.currencies, this.desk));
    this.#drawRows(statuses);
    this.#drawTime();
  }

  #begin(about) {
    this.about = about;
    this.desk = null;
    this.statuses.clear();
    this.#rows.clear();
    const format = (options) => new Intl.DateTimeFormat(language === "en" ? "en-GB" : language, { timeZone: about.zone, ...options }).format;
    [this.clock, this.day] = [format({ timeStyle: "medium" }), format({ day: "numeric", month: "short" })];
  }

  #drawBar(statuses) {
    const { about, desk } = this;
    const pace = about.speed === 1 ? [] : [say("pace", { speed: Math.round(about.speed) })];
    const [year, month, day] = desk.date.split("-");
    byId("member").textContent = desk.member || "mmbot";
    byId("about").textContent = [...about.programmes, say("date", { year, month, day }), about.zone, ...pace, ...(desk.watching ? [say("watching")] : [])].join(" · ");
    const link = (name, trouble) => Object.assign(badge(say(trouble ? "link_down" : "link_up", { name }), trouble ? "breach" : "met"), { title: trouble });
    const role = desk.role === "leader" && !desk.standbys ? "alone" : desk.role;
    const roleBadge = role && badge(say(`role_${role}`), { leader: "met", alone: "window", standby: "idle" }[role]);
    show("links", roleBadge, link(say("exchange"), desk.link_trouble), desk.broker_trouble !== null && link("MQTT", desk.broker_trouble));
    byId("kill").hidden = Boolean(desk.watching);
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
    byId(id).replaceChildren(...(items.length ? items : [make("li", "muted", say(`no_${id}`))]));
  }
}

// Leaves the page alone if nothing has changed, so that a selection or a screen reader is not upset.
function show(id, ...children) {
  const drawn = make("div", "", ...children);
  if (drawn.innerHTML !== byId(id).innerHTML) byId(id).replaceChildren(...drawn.childNodes);
}
