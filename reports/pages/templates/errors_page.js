// Draws the page for the selection in its address, which is what a report's links set.

const byId = id => document.getElementById(id);
const packedTables = JSON.parse(byId("tables").textContent);
const tables = {
  totals: new PagedTable("totals", 2),
  conditions: new PagedTable("conditions", 6),
  speakers: new PagedTable("speakers", 6, "AWER (%)"),
  ...Object.fromEntries(KINDS.map(kind => [kind, new PagedTable(kind, 6, "A")])),
  utterances: new PagedTable("utterances", 50, "ErrorsA"),
};
const SHOWN = {
  all: ["All utterances", () => true],
  wrong: ["With errors", pair => pair.some(row => data.errors(row))],
  differ: ["A and B differ", ([a, b]) => b >= 0 && data.recognised(a) !== data.recognised(b)],
  a: ["A has fewer errors", ([a, b]) => data.errors(a) < data.errors(b)],
  b: ["B has fewer errors", ([a, b]) => data.errors(b) < data.errors(a)],
};
const RIGHT_TO_LEFT = /^\P{L}*[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const OF_LIST = ["search", "show", "confusion"];

let query, data, letters, pairs, drawnSelection, counting;

function change(values, replaces = false) {
  const next = new URLSearchParams(query);
  for (const [name, value] of Object.entries(values)) value === null ? next.delete(name) : next.set(name, value);
  if (replaces) location.replace(`#${next}`);
  else location.hash = next;
}

// `options` are [value, label]. `unset` labels the choice of none, if that is one.
function chooser(heading, name, options, unset, onchange = value => change({ [name]: value })) {
  const given = query.getAll(name), chosen = options.filter(([value]) => given.includes(value));
  const all = [...(unset ? [[null, unset]] : []), ...options];
  const select = element("select", { name, onchange: () => onchange(all[select.selectedIndex][0]) },
    all.map(([, label]) => element("option", {}, label)));
  if (chosen.length === 1) select.selectedIndex = all.indexOf(chosen[0]);
  else if (given.length) {
    const label = chosen.map(([, text]) => text).join(" + ") || given.join(" + ");
    select.append(element("option", { selected: true, disabled: true }, label));
  }
  return element("label", {}, heading, select);
}

function drawSelection() {
  const systems = data.systems.map((name, number) => [String(number), name]);
  const outputs = packedTables.map(each => [each.name, each.title]);
  const filters = [...data.filters, data.speaker]
    .filter(each => each.keys.length > 1 || query.has(`where.${each.column}`));
  const focused = document.activeElement.name;
  byId("selection").replaceChildren(...[
    outputs.length > 1 && chooser("Results", "from", outputs, "", name => (location.hash = new URLSearchParams({ from: name }))),
    chooser("System A", "a", systems),
    systems.length > 1 && chooser("System B", "b", systems, "None"),
    ...filters.map(({ heading, column, keys, labels }) =>
      chooser(heading, `where.${column}`, keys.map((key, i) => [key, labels[i]]), "All")),
  ].filter(Boolean));
  [...byId("selection").querySelectorAll("select")].find(each => each.name === focused)?.focus();
}

const toList = () => byId("utterances-heading").scrollIntoView();
const link = (text, values, then) => element("button",
  { className: "text", dir: "auto", onclick: () => { change(values); then?.(); } }, text);
const errorRate = sum => sum && (100 * (sum.substitutions + sum.deletions + sum.insertions)) / sum.tokens;
const speakerName = row => data.speaker.labels[data.speakerOf(row)];
const labelsOf = (filters, row) => filters.map(each => each.labels[each.codes[data.subset[row]]]).join(", ");

function countColumns(sumOf, group) {
  const headings = ["Sub", "Del", "Ins"];
  return [
    ...KINDS.map((kind, i) => ({ group, heading: headings[i], number: item => sumOf(item)?.[kind] })),
    { group, heading: "WER (%)", digits: 2, number: item => errorRate(sumOf(item)) },
  ];
}

function drawTotals(sides) {
  const sums = data.totals(sides, () => 0)[0]?.sides ?? [];
  const names = side => query.getAll("ab"[side]).map(number => data.systems[number]).join(" + ");
  tables.totals.show([
    { heading: "System", text: side => `${letters[side]}: ${names(side)}` },
    { heading: "Utterances", number: side => sums[side]?.utterances ?? 0 },
    { heading: "Words", number: side => sums[side]?.tokens ?? 0 },
    ...countColumns(side => sums[side]),
  ], letters.map((_, side) => side));

  const counts = [
    { heading: "Words", number: group => group.sides.find(Boolean).tokens },
    ...letters.flatMap((letter, side) => countColumns(group => group.sides[side], letter)),
  ];
  const named = (heading, name, values) =>
    ({ heading, text: group => name(group.row), cell: group => link(name(group.row), values(group.row)) });
  const place = row => Object.fromEntries(
    data.places.map(each => [`where.${each.column}`, each.keys[each.codes[data.subset[row]]]]));
  const shown = data.places.filter(each => each.column === "condition" || each.keys.length > 1);
  tables.conditions.show(
    [named("Condition", row => labelsOf(shown, row) || "All", place), ...counts],
    data.totals(sides, row => data.place[data.subset[row]]));

  // Two corpora may have a speaker of the same name.
  const corpora = data.places.filter(each => each.column === "corpus" && each.keys.length > 1);
  const speaker = row => [labelsOf(corpora, row), speakerName(row)].filter(Boolean).join(", ");
  const corpusOf = row => corpora[0]?.codes[data.subset[row]] ?? 0;
  const ofSpeaker = row => ({
    "where.speaker": data.speaker.keys[data.speakerOf(row)],
    ...(corpora.length && { "where.corpus": corpora[0].keys[corpusOf(row)] }),
  });
  tables.speakers.show(
    [named("Speaker", speaker, ofSpeaker), ...counts],
    data.totals(sides, row => corpusOf(row) * data.speaker.keys.length + data.speakerOf(row)));
}

async function drawConfusions(sides) {
  const own = pairs, isStale = () => pairs !== own;
  for (const kind of KINDS) byId(kind).textContent = "Counting…";
  const confusions = await data.confusions(sides, isStale);
  if (isStale()) return;
  const word = (heading, field) =>
    ({ heading, text: each => each[field], cell: each => link(each[field], { confusion: each.key }, toList) });
  const [spoken, recognised] = [word("Spoken", "spoken"), word("Recognised", "recognised")];
  const counts = letters.map((heading, side) => ({ heading, number: each => each.sides[side] }));
  tables.substitutions.show([spoken, recognised, ...counts], confusions.filter(each => each.spoken && each.recognised));
  tables.deletions.show([spoken, ...counts], confusions.filter(each => !each.recognised));
  tables.insertions.show([recognised, ...counts], confusions.filter(each => !each.spoken));
}

function alignedWords(pair) {
  const texts = [data.spoken(pair[0]), ...pair.map(row => data.recognised(row))].map(text => data.texts[text]);
  const alignments = pair.map(row => data.aligned(row)), sides = ["Ref", ...letters.slice(0, pair.length)];
  const sameReference = pair.every(row => data.spoken(row) === data.spoken(pair[0]));
  if (alignments.includes(null) || !sameReference) {
    return texts.map((text, i) => element("p", {}, `${sides[i]} (not aligned): `, element("bdi", {}, text)));
  }
  const column = (cells, className = "") => element("span", { className }, cells);
  const cell = (text, className = "") => element("span", { className, dir: "auto" }, text);
  const columns = sideBySide(alignments).map(([spoken, ...recognised]) => column([
    cell(spoken),
    ...recognised.map(word => word === null || word === spoken ? cell(word ?? "")
      : word ? cell(word, spoken ? "S" : "I") : cell("–", "D")),
  ]));
  const dir = RIGHT_TO_LEFT.test(texts.join(" ")) ? "rtl" : "ltr";
  return element("div", { className: "alignment", dir }, column(sides.map(side => cell(side)), "sides"), columns);
}

// Two systems get a button each if they decoded different sound, such as at two sample rates.
function playButtons(pair) {
  const clips = pair.map(row => data.clip[row]), differ = new Set(clips).size > 1;
  return clips.slice(0, differ ? 2 : 1).flatMap((clip, side) => {
    if (clip < 0) return [];
    const [file, sound] = data.clips[clip];
    const onclick = () => {
      byId("sound").textContent = `Playing ${data.ids[data.utterance[pair[side]]]}: ${sound}.`;
      Object.assign(byId("player"), { src: file, hidden: false }).play().catch(() => {});
    };
    return element("button", { onclick, title: `Play: ${sound}` }, differ ? `▶ ${letters[side]}` : "▶");
  });
}

function matchingPairs() {
  const search = foldCase(query.get("search") ?? "").trim().replace(/\s+/g, " ");
  const confusion = query.get("confusion"), [spoken, recognised] = confusion?.split(" ") ?? [];
  const [, isShown] = SHOWN[byId("show").value];
  const inText = text => data.searchable(text).includes(search);
  const isFound = pair => inText(data.spoken(pair[0])) || pair.some(row => inText(data.recognised(row)))
    || foldCase(`${data.ids[data.utterance[pair[0]]]}\n${speakerName(pair[0])}`).includes(search);
  const isConfused = row => data.wordErrors(row).some(([a, b]) => a === spoken && b === recognised);
  return pairs.filter(pair => isShown(pair) && (!search || isFound(pair)) && (!confusion || pair.some(isConfused)));
}

function drawUtterances() {
  const hasTwo = letters.length > 1, choices = Object.entries(SHOWN).slice(0, hasTwo ? undefined : 2);
  byId("show").replaceChildren(...choices.map(([value, [label]]) =>
    element("option", { value, selected: value === query.get("show") }, label)));
  if (document.activeElement !== byId("search")) byId("search").value = query.get("search") ?? "";
  const words = query.get("confusion")?.split(" ").map(word => element("bdi", {}, word || "nothing"));
  byId("confusion").hidden = !words;
  if (words) byId("confusion").replaceChildren("Only ", words[0], " recognised as ", words[1] ?? "", " ✕");

  const subsets = [...new Set(pairs.map(([row]) => data.subset[row]))];
  const varying = data.filters.filter(each => new Set(subsets.map(subset => each.codes[subset])).size > 1);
  const items = matchingPairs();
  byId("utterances-heading").textContent = `Utterances (${formatCount(items.length)})`;
  tables.utterances.show([
    data.clip && { heading: "Audio", cell: playButtons },
    { heading: "Utterance", text: ([row]) => data.ids[data.utterance[row]] },
    { heading: "Speaker", text: ([row]) => speakerName(row) },
    query.getAll("a").length > 1 && { heading: "System A", text: ([row]) => data.systems[data.subsetSystems[data.subset[row]]] },
    ...varying.map(each => ({ heading: each.heading, text: ([row]) => labelsOf([each], row) })),
    { heading: "Words", number: ([row]) => data.tokens[data.utterance[row]] },
    ...letters.map((heading, side) => ({ group: "Errors", heading, number: pair => data.errors(pair[side]) })),
    hasTwo && { group: "Errors", heading: "A\u00a0−\u00a0B", number: ([a, b]) => data.errors(a) - data.errors(b) },
    { heading: "Alignment", text: ([row]) => data.texts[data.spoken(row)], cell: alignedWords },
  ], items);
}

async function draw() {
  const hash = location.hash, wanted = new URLSearchParams(hash.slice(1));
  const packed = packedTables.find(each => each.name === wanted.get("from")) ?? packedTables[0];
  const unpacked = await (packed.unpacked ??= Decodings.unpack(packed));
  if (hash !== location.hash) return;
  [query, data] = [wanted, unpacked];
  query.set("from", packed.name);
  if (!query.has("a")) {
    query.set("a", "0");
    if (data.systems.length > 1) query.set("b", "1");
  }
  const selection = JSON.stringify([...query].filter(([name]) => !OF_LIST.includes(name)).sort());
  if (selection !== drawnSelection) {
    drawnSelection = selection;
    letters = query.has("b") ? ["A", "B"] : ["A"];
    const sides = letters.map((_, side) => data.select(query.getAll("ab"[side]).map(Number), query, side > 0));
    pairs = data.pair(sides[0], sides[1] ?? []);
    drawSelection();
    drawTotals(sides);
    counting = drawConfusions(sides);
    byId("sound").textContent = data.clip
      ? "The sound is what the system's front end was given: cut, resampled and with any added noise. A button's tooltip says if it is not."
      : "";
  }
  drawUtterances();
  byId("status").hidden = true;
  document.querySelector("main").hidden = false;
  await counting;
  if (hash === location.hash) document.body.dataset.drawn = hash;
}

byId("search").oninput = event => change({ search: event.target.value || null }, true);
byId("to-utterances").onclick = event => { event.preventDefault(); toList(); };
byId("show").onchange = event => change({ show: event.target.value });
byId("confusion").onclick = () => change({ confusion: null });
byId("player").onerror = event => {
  byId("sound").textContent = `${event.target.getAttribute("src")} cannot be played: keep the folder files/ beside this page.`;
};
window.onhashchange = draw;
if (window.DecompressionStream) {
  byId("status").textContent = "Loading…";
  draw().catch(error => (byId("status").textContent = `This page is damaged: ${error}`));
}
