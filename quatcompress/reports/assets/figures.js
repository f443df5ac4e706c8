// A result's figures, and the sortable table that gives them for each image of a folder.
/* global find, make, significant */
/* exported FIGURES, FolderTable */

/** @type {{name: string, value: (result: Result) => number, text: (result: Result) => string}[]} */
const FIGURES = [
  {
    name: "PSNR",
    value: ({ psnr }) => psnr ?? Number.MAX_VALUE,
    text: ({ psnr }) => (psnr === null ? "exact" : `${psnr.toFixed(2)} dB`),
  },
  { name: "SSIM", value: ({ ssim }) => ssim, text: ({ ssim }) => ssim.toFixed(4) },
  { name: "error", value: ({ error }) => error, text: ({ error }) => significant(error, 6) },
  {
    name: "gap to bound",
    value: ({ gap }) => gap ?? 0,
    text: ({ gap }) => {
      if (gap === null) return "–";
      return gap < 10 ? `${(100 * gap).toFixed(2)}%` : `${significant(gap, 2)}×`;
    },
  },
  {
    name: "compression ratio",
    value: (result) => result.compression_ratio ?? Number.MAX_VALUE,
    text: (result) => result.compression_ratio?.toFixed(1) ?? "∞",
  },
  {
    name: "iterations",
    value: ({ iterations }) => iterations,
    text: ({ iterations, converged }) => `${iterations}${converged ? "" : ", not converged"}`,
  },
  {
    name: "time",
    value: ({ seconds }) => seconds ?? 0,
    text: ({ seconds }) => (seconds === null ? "–" : `${seconds.toFixed(2)} s`),
  },
];

/** @type {typeof FIGURES} */
const COLUMNS = [
  { name: "rank", value: ({ rank }) => rank, text: ({ rank }) => String(rank) },
  ...FIGURES,
];

class FolderTable {
  /** The column that the rows are sorted by: an index in COLUMNS, or −1 for the name. */
  column = -1;
  descending = false;
  rank = 0;

  /**
   * @param {Input[]} inputs
   * @param {(input: Input) => void} choose
   */
  constructor(inputs, choose) {
    find("#folder", HTMLElement).hidden = false;
    this.headings = ["image", ...COLUMNS.map(({ name }) => name)].map((name, index) => {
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
      const name = make("th", make("button", thumbnail, path));
      Object.assign(name, { scope: "row", title: input.name });
      const row = make("tr", name);
      row.addEventListener("click", () => choose(input));
      return { input, row };
    });
    find("#folder tbody", HTMLElement).append(...this.rows.map(({ row }) => row));
  }

  /**
   * An input's result at the rank that is shown, or else at the nearest rank that it has.
   * @param {Input} input
   * @returns {Result | undefined}
   */
  resultOf(input) {
    const distance = (/** @type {Result} */ result) => Math.abs(result.rank - this.rank);
    return [...input.results].sort((a, b) => distance(a) - distance(b))[0];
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
      const cells = result
        ? COLUMNS.map(({ text }) => make("td", text(result)))
        : [Object.assign(make("td", input.messages[0]), { colSpan: COLUMNS.length })];
      while (row.cells.length > 1) row.deleteCell(-1);
      row.append(...cells);
      row.classList.toggle("chosen", input === chosen);
      row.classList.toggle("warned", Boolean(result?.warnings.length));
      row.ariaCurrent = String(input === chosen);
    }
    if (resort) this.sort();
  }

  /** Rows with no figures go last, either way. */
  sort() {
    const direction = this.descending ? -1 : 1;
    this.rows.sort(({ input: a }, { input: b }) => {
      if (this.column < 0) return direction * a.name.localeCompare(b.name, "en", { numeric: true });
      const [first, second] = [this.resultOf(a), this.resultOf(b)];
      if (!first || !second) return Number(!first) - Number(!second);
      return direction * (COLUMNS[this.column].value(first) - COLUMNS[this.column].value(second));
    });
    this.headings.forEach((heading, index) => {
      const order = this.descending ? "descending" : "ascending";
      heading.ariaSort = index - 1 === this.column ? order : null;
    });
    const focused = document.activeElement; // moving a row would take the focus from it
    find("#folder tbody", HTMLElement).append(...this.rows.map(({ row }) => row));
    if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  }
}
