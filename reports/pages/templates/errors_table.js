// A sortable table that shows one page of its items, so that their number does not matter.

// Text only ever becomes a text node, so a transcript cannot be taken for markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat()) made.append(child);
  return made;
}

const collator = new Intl.Collator("en", { numeric: true });
const formatCount = number => number.toLocaleString("en");

// A column has a `heading`, and may have a `group` above it. `number` or `text` gives an item's
// value, by which it sorts, and `cell` what is shown if that is something else.
class PagedTable {
  constructor(id, pageSize, sortedBy) {
    Object.assign(this, { home: document.getElementById(id), pageSize, sortedBy, descending: true });
  }

  show(columns, items) {
    Object.assign(this, { columns: columns.filter(Boolean), items, page: 0 });
    const column = this.columns.find(each => this.nameOf(each) === this.sortedBy);
    if (column) this.items = this.sorted(column);
    this.draw();
  }

  nameOf(column) { return `${column.group ?? ""}${column.heading}`; }

  sorted(column) {
    const sign = this.descending ? -1 : 1;
    let keys = this.items.map(item => (column.number ?? column.text)(item));
    if (column.text) {
      const ranks = new Map([...new Set(keys)].sort(collator.compare).map((key, i) => [key, i]));
      keys = keys.map(key => ranks.get(key));
    }
    keys = keys.map(key => (Number.isFinite(key) ? sign * key : Number.MAX_VALUE));
    return keys.map((_, i) => i).sort((i, j) => keys[i] - keys[j]).map(i => this.items[i]);
  }

  heading(column) {
    const name = this.nameOf(column), isSorted = name === this.sortedBy;
    const onclick = () => {
      this.descending = isSorted ? !this.descending : Boolean(column.number);
      this.sortedBy = name;
      this.show(this.columns, this.items);
      this.home.querySelector("[aria-sort] button").focus({ preventScroll: true });
    };
    const sorts = column.number || column.text;
    const label = sorts ? element("button", { onclick }, column.heading) : column.heading;
    const cell = element("th", { className: column.number ? "number" : "" }, label);
    if (isSorted) cell.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
    return cell;
  }

  groups() {
    const cells = [];
    this.columns.forEach(({ group = "" }, i) => {
      if (i && group === (this.columns[i - 1].group ?? "")) cells.at(-1).colSpan++;
      else cells.push(element("th", { className: group && "group" }, group));
    });
    return cells.length > 1 ? element("tr", {}, cells) : [];
  }

  cell(column, item) {
    const properties = { className: column.number ? "number" : "" };
    if (column.cell) return element("td", properties, column.cell(item));
    if (column.text) return element("td", {}, element("bdi", {}, column.text(item)));
    const value = column.number(item);
    const text = !Number.isFinite(value) ? "–" : column.digits ? value.toFixed(column.digits) : formatCount(value);
    return element("td", properties, text);
  }

  pager(start, end) {
    const count = this.items.length;
    if (count <= this.pageSize) return count ? "" : "None.";
    const turn = (label, step, disabled) => element("button", { disabled, onclick: () => {
      this.page += step;
      this.draw();
      if (this.home.getBoundingClientRect().top < 0) this.home.scrollIntoView();
    } }, label);
    const range = ` ${formatCount(start + 1)}–${formatCount(end)} of ${formatCount(count)} `;
    return [turn("Previous", -1, !start), range, turn("Next", 1, end === count)];
  }

  draw() {
    const start = this.page * this.pageSize, shown = this.items.slice(start, start + this.pageSize);
    const headings = element("tr", {}, this.columns.map(column => this.heading(column)));
    const rows = shown.map(item => element("tr", {}, this.columns.map(each => this.cell(each, item))));
    const table = element("table", {}, element("thead", {}, this.groups(), headings), element("tbody", {}, rows));
    this.home.replaceChildren(
      element("div", { className: "scroll" }, table),
      element("div", { className: "pager" }, this.pager(start, start + shown.length)));
  }
}
