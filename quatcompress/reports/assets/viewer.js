// A result over its original, to wipe, flip, zoom and drag. All viewers share one view.
/* global find */
/* exported Viewers */

const ERROR_GAIN = 4;
const MOST_ZOOM = 64;

/** @param {HTMLImageElement} image */
function pixelsOf(image) {
  const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight);
  const context = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.drawImage(image, 0, 0);
  return context.getImageData(0, 0, canvas.width, canvas.height);
}

class Viewer {
  /** @param {HTMLElement} stage */
  constructor(stage) {
    this.stage = stage;
    this.viewport = find(".viewport", HTMLElement, stage);
    this.layers = find(".layers", HTMLElement, stage);
    this.original = find(".original", HTMLImageElement, stage);
    this.result = find(".result", HTMLImageElement, stage);
    this.error = find(".error", HTMLCanvasElement, stage);
    this.wipe = find(".wipe", HTMLInputElement, stage);
    this.width = 1;
    this.label = "";
    this.errorDrawnFor = "";
  }

  /**
   * @param {Original} original
   * @param {{method: string, rank: number, picture?: string | null}} result
   */
  load(original, result) {
    this.width = original.size[0];
    this.label = `rank ${result.rank}`;
    this.stage.style.setProperty("--aspect", String(original.size[0] / original.size[1]));
    this.viewport.ariaLabel = `picture by ${result.method}`;
    if (this.original.src !== original.picture) this.original.src = original.picture;
    this.result.src = result.picture ?? "";
  }

  /**
   * @param {string} view
   * @param {number} zoom
   * @param {number} wipe from 0 to 100
   */
  show(view, zoom, wipe) {
    const { stage, viewport, layers } = this;
    stage.dataset.view = view;
    stage.style.setProperty("--zoom", String(zoom));
    stage.classList.toggle("zoomed", zoom > 1);
    // Smoothing is left on only where the whole picture has to shrink to fit.
    stage.classList.toggle("enlarged", zoom > 1 || layers.clientWidth >= this.width);
    this.wipe.value = String(wipe);
    const offset = viewport.getBoundingClientRect().left - layers.getBoundingClientRect().left;
    // As a share of the picture, it stays right when the page is laid out again for print.
    const cut = (100 * offset + viewport.clientWidth * wipe) / Math.max(layers.clientWidth, 1);
    stage.style.setProperty("--cut", `${cut}%`);
    const right = { wipe: this.label, result: this.label, error: `error × ${ERROR_GAIN}` }[view];
    const left = view === "wipe" || view === "original" ? "original" : "";
    find(".tag.left", HTMLElement, stage).textContent = left;
    find(".tag.right", HTMLElement, stage).textContent = right ?? "";
    if (view === "error") void this.drawError();
  }

  /** Each channel's absolute difference, amplified, so that black is no error. */
  async drawError() {
    const wanted = this.original.src + this.result.src;
    if (this.errorDrawnFor === wanted) return;
    const loaded = await Promise.allSettled([this.original.decode(), this.result.decode()]);
    const replaced = wanted !== this.original.src + this.result.src;
    if (replaced || loaded.some((each) => each.status === "rejected")) return;
    const [image, result] = [pixelsOf(this.original), pixelsOf(this.result).data];
    const { data } = image;
    for (let at = 0; at < data.length; at += 4) {
      const gain = (ERROR_GAIN * data[at + 3]) / 255;
      for (let i = at; i < at + 3; i++) data[i] = gain * Math.abs(data[i] - result[i]);
      data[at + 3] = 255;
    }
    [this.error.width, this.error.height] = [image.width, image.height];
    this.error.getContext("2d")?.putImageData(image, 0, 0);
    this.errorDrawnFor = wanted;
  }
}

class Viewers {
  /** @type {Viewer[]} */
  all = [];
  zoom = 1;
  wipe = 50;

  constructor() {
    find("#views", HTMLElement).addEventListener("change", () => this.show());
    find("#zoom-in", HTMLElement).addEventListener("click", () => this.setZoom(this.zoom * 2));
    find("#zoom-out", HTMLElement).addEventListener("click", () => this.setZoom(this.zoom / 2));
    find("#zoom-fit", HTMLElement).addEventListener("click", () => this.setZoom(1));
    window.addEventListener("beforeprint", () => this.setZoom(1));
    document.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key.toLowerCase() === "f") this.flip();
      if (event.key === "+" || event.key === "=") this.setZoom(this.zoom * 2);
      if (event.key === "-") this.setZoom(this.zoom / 2);
    });
  }

  get view() {
    return find("#views :checked", HTMLInputElement).value;
  }

  /** @param {HTMLElement} stage */
  add(stage) {
    const viewer = new Viewer(stage);
    const { viewport } = viewer;
    viewer.wipe.addEventListener("input", () => {
      this.wipe = viewer.wipe.valueAsNumber;
      this.show();
    });
    viewport.addEventListener("scroll", () => {
      for (const other of this.all) {
        if (other !== viewer) other.viewport.scrollTo(viewport.scrollLeft, viewport.scrollTop);
      }
      this.show();
    });
    viewport.addEventListener("pointermove", (event) => {
      const dragging = event.buttons === 1 && event.pointerType === "mouse"; // a finger scrolls
      if (dragging) viewport.scrollBy(-event.movementX, -event.movementY);
    });
    viewport.addEventListener("click", () => {
      if (this.zoom === 1 && ["original", "result"].includes(this.view)) this.flip();
    });
    this.all.push(viewer);
    return viewer;
  }

  flip() {
    const other = this.view === "original" ? "result" : "original";
    find(`#views [value="${other}"]`, HTMLInputElement).checked = true;
    this.show();
  }

  /**
   * Keeps what is in the middle of the view there.
   * @param {number} zoom
   */
  setZoom(zoom) {
    const middles = this.all.map(({ viewport }) => [
      (viewport.scrollLeft + viewport.clientWidth / 2) / viewport.scrollWidth,
      (viewport.scrollTop + viewport.clientHeight / 2) / viewport.scrollHeight,
    ]);
    this.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
    find("#zoom-fit", HTMLElement).textContent = this.zoom > 1 ? `${this.zoom}×` : "Fit";
    this.show();
    this.all.forEach(({ viewport }, index) => {
      const [x, y] = middles[index];
      viewport.scrollTo(
        x * viewport.scrollWidth - viewport.clientWidth / 2,
        y * viewport.scrollHeight - viewport.clientHeight / 2,
      );
    });
    this.show();
  }

  show() {
    for (const viewer of this.all) viewer.show(this.view, this.zoom, this.wipe);
  }
}
