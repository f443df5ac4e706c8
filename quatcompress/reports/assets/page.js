// The page: which input and rank are shown, and everything that follows from that.
/* global baselineFigures, drawComparison, drawPlots, FIGURES, find, FolderTable, make */
/* global significant, troublesOf, Viewers */

const MOST_TICKS = 12;
const COLOURS = 15;

class Page {
  slider = find("#rank", HTMLInputElement);
  viewers = new Viewers();
  /** @type {Map<string, {panel: HTMLElement, viewer?: Viewer}>} by method */
  panels = new Map();
  /** @type {Result[]} of the input that is shown, in order of rank */
  results = [];
  /** @type {number[]} */
  ranks = [];

  /** @param {PageData} data */
  constructor({ methods, tabled, inputs, mean }) {
    this.methods = methods;
    this.mean = mean;
    this.input = inputs.find((input) => input.results.length) ?? inputs[0];
    /** The rank that the reader chose. A small picture may lack it, and show its nearest. */
    this.rank = inputs.reduce((most, { results }) => Math.max(most, results[0]?.rank ?? 0), 0);
    const choose = (/** @type {Input} */ input) => this.choose(input);
    this.table = inputs.length > 1 ? new FolderTable(inputs, tabled, choose) : null;
    this.slider.addEventListener("input", () => {
      this.rank = this.rankShown;
      this.show();
    });
    window.addEventListener("resize", () => this.draw());
    this.choose(this.input);
  }

  get rankShown() {
    return this.ranks[this.slider.valueAsNumber] ?? this.rank;
  }

  /** @param {string} method */
  colourOf(method) {
    return `var(--method-${this.methods.indexOf(method) % COLOURS})`;
  }

  /** @param {Input} input */
  choose(input) {
    this.input = input;
    this.results = [...input.results].sort((a, b) => a.rank - b.rank);
    this.ranks = [...new Set(this.results.map((result) => result.rank))];
    Object.assign(find("#name", HTMLElement), { textContent: input.name, hidden: !this.table });
    find("#about", HTMLElement).textContent = this.about();
    find("#results", HTMLElement).hidden = !this.ranks.length;
    for (const id of ["#views", "#zoom", "#plots"]) find(id, HTMLElement).hidden = !input.original;
    find("#picture-note", HTMLElement).textContent = this.pictureNote();
    this.setUpSlider();
    this.setUpPanels();
    this.viewers.setZoom(1);
    this.show();
  }

  about() {
    const { size, results } = this.input;
    const [low, high] = results[0]?.data_range ?? [0, 255];
    const range = `. Black is ${significant(low, 6)}, and white ${significant(high, 6)}`;
    return size ? `${size.join(" × ")} pixels${low === 0 && high === 255 ? "" : range}` : "";
  }

  pictureNote() {
    const { original, size, results } = this.input;
    if (!original) return "To keep the page small, this image has no pictures or plots here.";
    const reduced =
      `To keep the page small, the pictures are reduced to ${original.size.join(" × ")} pixels, ` +
      "which hides the finest errors. The figures are those of the whole image. ";
    const lossy =
      "The picture, its size and the PSNR of file are those of the file that was written. " +
      "The other figures are from before its format's own loss.";
    const lost = results.some((result) => result.file_psnr !== undefined);
    return (String(original.size) === String(size) ? "" : reduced) + (lost ? lossy : "");
  }

  /** The slider stays at the rank that it showed, or goes to the nearest. */
  setUpSlider() {
    const distances = this.ranks.map((rank) => Math.abs(rank - this.rank));
    const last = this.ranks.length - 1;
    this.slider.max = String(last);
    this.slider.value = String(distances.indexOf(Math.min(...distances)));
    this.slider.disabled = last < 1;
    const stride = Math.ceil(this.ranks.length / MOST_TICKS);
    const ticks = this.ranks.map((rank, index) => {
      const tick = make("span", index % stride || !last ? "" : String(rank));
      tick.style.left = `${(100 * index) / Math.max(last, 1)}%`;
      return tick;
    });
    find("#ticks", HTMLElement).replaceChildren(...ticks);
  }

  /**
   * What each panel shows at a rank: first the methods, and then any baselines.
   * @param {number | undefined} rank
   */
  shownAt(rank) {
    const results = this.results.map((result) => ({
      ...result,
      figures: FIGURES.filter(({ has }) => has?.(result) ?? true).map(({ name, text }) => [
        name,
        text(result),
      ]),
    }));
    const baselines = (this.input.comparison?.baselines ?? []).map((baseline) => ({
      ...baseline,
      method: baseline.name,
      figures: baselineFigures(baseline),
      warnings: [],
    }));
    return [...results, ...baselines].filter((each) => each.rank === rank);
  }

  setUpPanels() {
    const template = find("#panel", HTMLTemplateElement).content;
    this.panels.clear();
    this.viewers.all = [];
    // The highest rank has every method, and a low one may not.
    for (const { method } of this.shownAt(this.ranks.at(-1))) {
      const panel = find(".panel", HTMLElement, document.importNode(template, true));
      const stage = find(".stage", HTMLElement, panel);
      panel.style.setProperty("--colour", this.colourOf(method));
      find("h3", HTMLElement, panel).textContent = method;
      if (!this.input.original) stage.remove();
      this.panels.set(method, { panel, viewer: this.input.original && this.viewers.add(stage) });
    }
    const panels = [...this.panels.values()].map(({ panel }) => panel);
    find("#panels", HTMLElement).replaceChildren(...panels);
  }

  show() {
    const { original, messages } = this.input;
    const rank = this.rankShown;
    this.slider.ariaValueText = find("#rank-shown", HTMLElement).textContent = String(rank);
    const shown = this.shownAt(rank);
    for (const [method, { panel, viewer }] of this.panels) {
      const result = shown.find((each) => each.method === method);
      panel.hidden = !result;
      if (!result) continue;
      if (original) viewer?.load(original, result);
      viewer?.stage.toggleAttribute("hidden", !result.picture);
      const figures = result.figures.map(([name, text]) =>
        make("div", make("dt", name), make("dd", text)),
      );
      find("dl", HTMLElement, panel).replaceChildren(...figures);
    }
    const notes = new Set([...messages, ...shown.flatMap((result) => result.warnings)]);
    const items = [...troublesOf(this.input, "li"), ...[...notes].map((note) => make("li", note))];
    find("#messages", HTMLElement).replaceChildren(...items);
    this.table?.show(this.input, this.rank);
    this.draw();
  }

  /** What depends on the window's width. */
  draw() {
    this.viewers.show();
    const colourOf = (/** @type {string} */ name) => this.colourOf(name);
    drawComparison(find("#mean", HTMLElement), this.mean, colourOf);
    drawComparison(find("#rivals", HTMLElement), this.input.comparison, colourOf);
    if (this.input.original && this.results.length) {
      drawPlots(this.input.original, this.results, this.rankShown, colourOf);
    }
  }
}

new Page(JSON.parse(find("#data", HTMLScriptElement).text));
