// The page's phrases, which the daemon has put into it, and figures as its reader writes them.

export const language = document.documentElement.lang;
const phrases = JSON.parse(document.getElementById("phrases").textContent);
const plurals = new Intl.PluralRules(language);
const FORMS = language === "ru" ? ["one", "few", "many"] : ["one", "other"];

export const whole = (number) => number.toLocaleString(language);
export const plain = (decimal) => (language === "ru" ? decimal.replace(".", ",") : decimal);
export const money = (number) =>
  number.toLocaleString(language, { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "exceptZero" });

// Fills in `{name}` and `{name:one|many}`, as mmbot.words does.
export function say(key, values = {}) {
  return phrases[key].replace(/\{(\w+)(?::([^}]*))?\}/g, (_, name, forms) => {
    const value = values[name];
    if (forms) return forms.split("|")[FORMS.indexOf(plurals.select(value))];
    return typeof value === "number" ? whole(value) : value;
  });
}
