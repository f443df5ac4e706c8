// The sortable table of a folder's images. Those that failed or missed a gate stay at its top.
/* global FIGURES, find, make */
/* exported FolderTable, troublesOf */

/** @type {Figure} */
const RANK = { name: "rank", value: ({ rank }) => rank, text: ({ rank }) => String(rank) };

/**
 * A line for each failure and each missed gate, at any rank.
 * @param {Input} input
 * @param {"div" | "li"} tag
 */
function troublesOf({ failures, shortfalls }, tag) {
  const line = (/** @type {string} */ text) =>
    Object.assign(make(tag, text), { className: "trouble" });
  return [
    ...failures.map((reason) => line(`✗ failed: ${reason}`)),
    ...shortfalls.map((reason) => line(`▼ fell short: ${reason}`)),
  ];
}

/**
 * Negative if `a` is in worse trouble than `b`.
 * @param {{input: Input}} a
 * @param {{input: Input}} b
 */
function byTrouble(a, b) {
  const level = (/** @type {Input} */ input) =>
    input.failures.length ? 2 : Math.sign(input.shortfalls.length);
  return level(b.input) - level(a.input);
}

class FolderTable {
  /** The column that the rows are sorted by: an index in `columns`, or −1 for the name. */
  column = -1;
  descending = false;
  rank = 0;

  /**
   * @param {Input[]} inputs
   * @param {string | null} method in a comparison, the one whose figures to give
   * @param {(input: Input) => void} choose
   */
  constructor(inputs, method, choose) {
    this.method = method;
    const results = inputs.flatMap((input) => input.results);
    this.columns = [RANK, ...FIGURES.filter(({ has }) => !has || results.some(has))];
    find("#folder", HTMLElement).hidden = false;
    const caption = { textContent: `The figures of ${method}`, hidden: !method };
    Object.assign(find("#folder caption", HTMLElement), caption);
    this.headings = ["image", ...this.columns.map(({ name }) => name)].map((name, index) => {
      const heading = make("th", make("button", name));
      heading.scope = "col";
      heading.addEventListener("click", () => {
        this.descending = heading.ariaSort === "ascending";
        this.column = index - 1;
        this.sort();
      });
      return heading;
    });
    find("#folder thead tr", HTMLElement).append(...this.headings);
    this.rows = inputs.map((input) => {
      const thumbnail = make(input.thumbnail ? "img" : "span");
      thumbnail.className = "thumbnail";
      if (input.thumbnail) Object.assign(thumbnail, { src: input.thumbnail, alt: "" });
      const path = Object.assign(make("span", make("bdi", input.name)), { className: "name" });
      const name = make("th", make("button", thumbnail, path), ...troublesOf(input, "div"));
      if (!input.results.length) name.append(...input.messages.map((text) => make("div", text)));
      Object.assign(name, { scope: "row", title: input.name });
      const row = make("tr", name);
      row.addEventListener("click", () => choose(input));
      return { input, row };
    });
    this.rows.sort(byTrouble);
    find("#folder tbody", HTMLElement).append(...this.rows.map(({ row }) => row));
  }

  /**
   * An input's result at the rank that is shown, or else at the nearest rank that it has.
   * @param {Input} input
   * @returns {Result | undefined}
   */
  resultOf(input) {
    const distance = (/** @type {Result} */ result) => Math.abs(result.rank - this.rank);
    const own = input.results.filter(({ method }) => !this.method || method === this.method);
    return own.sort((a, b) => distance(a) - distance(b))[0];
  }

  /**
   * @param {Input} chosen
   * @param {number} rank
   */
  show(chosen, rank) {
    const resort = rank !== this.rank && this.column >= 0;
    this.rank = rank;
    for (const { input, row } of this.rows) {
      const result = this.resultOf(input);
      while (row.cells.length > 1) row.deleteCell(-1);
      if (result) row.append(...this.columns.map(({ text }) => make("td", text(result))));
      row.cells[0].colSpan = result ? 1 : this.headings.length;
      row.classList.toggle("chosen", input === chosen);
      row.classList.toggle("warned", Boolean(result?.warnings.length));
      row.ariaCurrent = String(input === chosen);
    }
    if (resort) this.sort();
  }

  /**
   * Negative if `a` comes first in the chosen order. Rows with no figures go last, either way.
   * @param {Input} a
   * @param {Input} b
   */
  byColumn(a, b) {
    const direction = this.descending ? -1 : 1;
    if (this.column < 0) return direction * a.name.localeCompare(b.name, "en", { numeric: true });
    const [first, second] = [this.resultOf(a), this.resultOf(b)];
    if (!first || !second) return Number(!first) - Number(!second);
    const { value } = this.columns[this.column];
    return direction * (value(first) - value(second));
  }

  sort() {
    this.rows.sort((a, b) => byTrouble(a, b) || this.byColumn(a.input, b.input));
    this.headings.forEach((heading, index) => {
      const order = this.descending ? "descending" : "ascending";
      heading.ariaSort = index - 1 === this.column ? order : null;
    });
    const focused = document.activeElement; // moving a row would take the focus from it
    find("#folder tbody", HTMLElement).append(...this.rows.map(({ row }) => row));
    if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  }
}
