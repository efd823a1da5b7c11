// The book's search, in place of Sphinx's, whose snippets need a server. search.py writes the index.

// Returns text in lower case and without accents, letter for letter, so that "Gossl" finds "Gössl".
const folded = (text) =>
  text.replace(/[^\0-\x7f]/g, (x) => (x === "’" ? "'" : x.normalize("NFD")[0])).toLowerCase();

// Returns a pattern for words that start like these. "priors" finds "prior" too.
function pattern(words) {
  const stems = words.map((word) => word.replace(/(?<=\w{3})s$/, "").replace(/\W/g, "\\$&"));
  return new RegExp(`(?<![a-z0-9])${stems.join("\\w*\\W+")}\\w*`, "g");
}

// Every word must be on the page. A title counts most, then a heading, then the words as a phrase.
function results(pages, words) {
  const patterns = [...words.map((word) => pattern([word])), pattern(words)];
  const count = (text, wanted) => text.match(wanted)?.length ?? 0;
  const score = (text, most) =>
    patterns.reduce(
      (sum, x, i) =>
        sum + (i < words.length ? 1 : 3) * Math.min(Math.log2(1 + count(text, x)), most),
      0,
    );
  return pages
    .filter(({ sections }) => {
      const all = folded(sections.flat().join(" "));
      return patterns.slice(0, -1).every((x) => count(all, x));
    })
    .map(({ address, weight, sections }) => {
      const scores = sections.map(
        ([, heading, text]) => 4 * score(folded(heading), 1) + score(folded(text), 3),
      );
      const [title, best] = [sections[0][1], Math.max(...scores)];
      const whole = score(folded(sections.flat().join(" ")), 6);
      const [anchor, heading, own] = sections[scores.indexOf(best)];
      const texts = sections.map((section) => section[2]);
      const text = score(folded(own), 3) ? own : least(texts, (x) => -score(folded(x), 3));
      const points = weight * (8 * score(folded(title), 1) + best + whole);
      return { address: `${address}#${anchor}`, title, heading, text, points, patterns };
    })
    .sort((a, b) => b.points - a.points);
}

function snippet({ text, patterns }, paragraph) {
  const found = patterns.map((x) => folded(text).search(x)).findLast((place) => place >= 0) ?? 0;
  const start = found > 90 ? text.indexOf(" ", found - 90) + 1 : 0;
  const shown = `${start ? "… " : ""}${text.slice(start, start + 260).replace(/(?<=.{240})\s\S*$/, " …")}`;
  let done = 0;
  for (const match of folded(shown).matchAll(
    new RegExp(patterns.map((x) => x.source).join("|"), "g"),
  )) {
    paragraph.append(shown.slice(done, match.index));
    element("mark", "", paragraph).textContent = shown.slice(
      match.index,
      (done = match.index + match[0].length),
    );
  }
  paragraph.append(shown.slice(done));
}

const Search = {
  setIndex(pages) {
    addEventListener("load", () => {
      const query = new URLSearchParams(location.search).get("q") ?? "";
      const words = folded(query).match(/[\p{L}\p{N}_]+/gu);
      const place = document.getElementById("search-results");
      if (!words || !place) return;
      for (const input of document.querySelectorAll("input[name=q]")) input.value = query;
      const found = results(pages, words);
      element("p", "", place, { role: "status" }).textContent =
        `Pages with all these words: ${found.length}.`;
      const list = element("ul", "search", place);
      for (const result of found) {
        const item = element("li", "", list);
        const names = new Set([result.title, result.heading]);
        element("a", "", item, { href: result.address }).textContent = [...names].join(" › ");
        snippet(result, element("p", "context", item));
      }
    });
  },
};
