// Unpacks, selects, counts and aligns the decodings. A "row" is one decoding of one utterance.

const KINDS = ["substitutions", "deletions", "insertions"];
const MAX_CELLS = 50e6, ROWS_AT_ONCE = 2000;

async function inflate(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

class Decodings {
  static async unpack(packed) {
    const content = JSON.parse(new TextDecoder().decode(await inflate(packed.content)));
    const data = Object.assign(new Decodings(), content, { scripts: new Map(), split: [], folded: [] });
    for (const [name, [type, base64]] of Object.entries(packed.columns)) {
      data[name] = new window[type](await inflate(base64));
    }
    let utterance = 0;
    data.utterance = Int32Array.from(data.utteranceStep).map(step => (utterance += step));
    data.places = data.filters.filter(each => ["corpus", "condition"].includes(each.column));
    // Each subset's corpus and condition, as one number.
    data.place = data.subsetSystems.map((_, subset) =>
      data.places.reduce((code, each) => code * each.keys.length + each.codes[subset], 0));
    return data;
  }

  // A baseline need not have every axis of the system beside it, such as a seed.
  select(systems, where, isBaseline) {
    const allowed = filter => {
      const wanted = where.getAll(`where.${filter.column}`);
      return filter.keys.map(key => !wanted.length || wanted.includes(key) || (isBaseline && !key));
    };
    const filters = this.filters.map(filter => [filter.codes, allowed(filter)]);
    const subsets = this.subsetSystems.map((system, subset) =>
      systems.includes(system) && filters.every(([codes, kept]) => kept[codes[subset]]));
    const speakers = allowed(this.speaker), rows = [];
    for (let row = 0; row < this.subset.length; row++) {
      if (subsets[this.subset[row]] && speakers[this.speakerOf(row)]) rows.push(row);
    }
    return rows;
  }

  // Pairs each row with one of the same recording: the first run with the first, and so on.
  pair(rows, others) {
    const key = row => this.place[this.subset[row]] * this.ids.length + this.utterance[row];
    const waiting = new Map();
    for (const row of others) waiting.get(key(row))?.push(row) ?? waiting.set(key(row), [row]);
    return rows.map(row => {
      const left = waiting.get(key(row));
      return left ? [row, left.length > 1 ? left.shift() : left[0]] : [row];
    });
  }

  speakerOf(row) { return this.speaker.codes[this.utterance[row]]; }
  errors(row) { return this.substitutions[row] + this.deletions[row] + this.insertions[row]; }
  spoken(row) { return this.references[this.utterance[row]]; }
  recognised(row) { return this.hypothesis[row] < 0 ? this.spoken(row) : this.hypothesis[row]; }
  words(text) { return (this.split[text] ??= this.texts[text].split(" ").filter(Boolean)); }
  searchable(text) { return (this.folded[text] ??= foldCase(this.texts[text])); }

  // For each group: one of its rows, and the counts of each side.
  totals(sides, groupOf) {
    const groups = new Map();
    sides.forEach((rows, side) => {
      for (const row of rows) {
        const key = groupOf(row);
        if (!groups.has(key)) groups.set(key, { row, sides: [] });
        const sum = (groups.get(key).sides[side] ??=
          { utterances: 0, tokens: 0, substitutions: 0, deletions: 0, insertions: 0 });
        sum.utterances++;
        sum.tokens += this.tokens[this.utterance[row]];
        sum.substitutions += this.substitutions[row];
        sum.deletions += this.deletions[row];
        sum.insertions += this.insertions[row];
      }
    });
    return [...groups.values()];
  }

  // The row's [spoken, recognised] words, with "" in a gap; null if it is too long to align.
  aligned(row) {
    const spoken = this.words(this.spoken(row)), recognised = this.words(this.recognised(row));
    if (this.hypothesis[row] < 0) return spoken.map(word => [word, word]);
    if (spoken.length * recognised.length > MAX_CELLS) return null;
    const key = this.spoken(row) * this.texts.length + this.hypothesis[row];
    if (!this.scripts.has(key)) this.scripts.set(key, editScript(spoken, recognised));
    let i = 0, j = 0;
    return this.scripts.get(key).map(edit =>
      [edit === INSERTION ? "" : spoken[i++], edit === DELETION ? "" : recognised[j++]]);
  }

  wordErrors(row) {
    return this.hypothesis[row] < 0 ? [] : (this.aligned(row) ?? []).filter(([a, b]) => a !== b);
  }

  // It pauses now and then, so that the page answers meanwhile, and gives up once `isStale`.
  async confusions(sides, isStale) {
    const counts = new Map();
    for (const [side, rows] of sides.entries()) {
      for (let i = 0; i < rows.length; i++) {
        if (i % ROWS_AT_ONCE === ROWS_AT_ONCE - 1) {
          await new Promise(resolve => setTimeout(resolve));
          if (isStale()) return [];
        }
        for (const [spoken, recognised] of this.wordErrors(rows[i])) {
          const key = `${spoken} ${recognised}`;
          let count = counts.get(key);
          if (!count) counts.set(key, (count = { key, spoken, recognised, sides: [0, 0] }));
          count.sides[side]++;
        }
      }
    }
    return [...counts.values()];
  }
}

const foldCase = text => text.normalize("NFC").toLowerCase();

const DIAGONAL = 0, DELETION = 1, INSERTION = 2;
let lastEdits = new Uint8Array(4096);

// sclite's costs and ties, as in stages/significance/errors.py. A test holds the two together.
function editScript(spoken, recognised) {
  const width = recognised.length + 1, cells = (spoken.length + 1) * width, cost = [];
  if (lastEdits.length < cells) lastEdits = new Uint8Array(cells);
  for (let j = 0; j < width; j++) { cost.push(3 * j); lastEdits[j] = INSERTION; }
  for (let i = 1; i <= spoken.length; i++) {
    let diagonal = cost[0];
    cost[0] = 3 * i;
    lastEdits[i * width] = DELETION;
    for (let j = 1; j < width; j++) {
      let best = diagonal + (spoken[i - 1] === recognised[j - 1] ? 0 : 4), edit = DIAGONAL;
      if (cost[j - 1] + 3 < best) { best = cost[j - 1] + 3; edit = INSERTION; }
      if (cost[j] + 3 < best) { best = cost[j] + 3; edit = DELETION; }
      diagonal = cost[j];
      cost[j] = best;
      lastEdits[i * width + j] = edit;
    }
  }
  const script = [];
  for (let i = spoken.length, j = recognised.length; i || j;) {
    const edit = lastEdits[i * width + j];
    script.push(edit);
    if (edit !== INSERTION) i--;
    if (edit !== DELETION) j--;
  }
  return script.reverse();
}

// Merges the systems' alignments into columns of [spoken, ...recognised], with null for nothing.
function sideBySide(alignments) {
  const columns = [], at = alignments.map(() => 0);
  while (alignments.some((pairs, side) => at[side] < pairs.length)) {
    const next = alignments.map((pairs, side) => pairs[at[side]]);
    const spoken = next.some(pair => pair?.[0] === "") ? "" : next.find(Boolean)[0];
    columns.push([spoken, ...next.map((pair, side) =>
      pair?.[0] === spoken ? (at[side]++, pair[1]) : null)]);
  }
  return columns;
}
