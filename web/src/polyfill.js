// Makes <img src="photo.qcz"> work. Load it as a plain script or as a module.
//
// It waits until the browser has tried a picture and failed, so loading="lazy" keeps its meaning.
// Then it decodes the file in a worker, and points the element at a PNG in memory.

(() => {
  if (typeof document === "undefined") return; // as when a server renders the page
  const script = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  /** @type {() => Promise<typeof import("./client.js")>} */
  const loadClient = () =>
    script?.src ? import(new URL("client.js", script.src).href) : import("./client.js");

  /** @type {Map<string, Promise<Blob>>} The PNGs that are on their way, by source. */
  const converting = new Map();
  /** @type {Map<string, string>} Each PNG's source, for a page that restores a `src` it saved. */
  const sources = new Map();
  /** @type {WeakMap<HTMLImageElement, string>} The `src` that is being decoded, or that failed. */
  const tried = new WeakMap();
  /** @type {Set<string>} The PNGs that are still in memory. If one fails, it will fail again. */
  const kept = new Set();
  const collected = new FinalizationRegistry(free);

  const REFUSED = "the browser refused the decoded picture; allow blob: in the policy's img-src";

  /** @param {string} png */
  function free(png) {
    if (kept.delete(png)) URL.revokeObjectURL(png);
  }

  /**
   * @param {string} source
   * @param {string} message
   */
  function report(source, message) {
    console.error("%s: %s", source.startsWith("data:") ? "an inlined .qcz" : source, message);
  }

  /**
   * A path that ends in .qcz, or a file that a bundler has inlined, known by its first four bytes.
   * @param {string} source
   */
  function isQcz(source) {
    return /^[^?#]*\.qcz([?#]|$)/i.test(source) || /^data:[^,]*;base64,iVFDW[g-v]/.test(source);
  }

  /**
   * @param {EventTarget | null} node
   * @returns {node is HTMLImageElement}
   */
  function isBrokenQcz(node) {
    return node instanceof HTMLImageElement && node.complete && !node.naturalWidth
      && (isQcz(node.src) || sources.has(node.src))
      && [node.src, ""].includes(node.currentSrc);
  }

  /**
   * @param {string} source
   * @param {HTMLImageElement} image
   */
  async function download(source, image) {
    if (source.startsWith("data:")) { // without fetch, which most security policies forbid here
      const bytes = atob(source.slice(source.indexOf(",") + 1));
      return new Blob([Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))]);
    }
    const credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
    const referrerPolicy = /** @type {ReferrerPolicy} */ (image.referrerPolicy);
    const response = await fetch(source, { credentials, referrerPolicy }).catch(() => {
      throw new Error("it did not load; check the connection, CORS and the policy's connect-src");
    });
    if (!response.ok) throw new Error(`it has status ${response.status}; check its address`);
    return response.blob();
  }

  /**
   * @param {string} source
   * @param {HTMLImageElement} image
   */
  function asPng(source, image) {
    const png = converting.get(source) ?? Promise.all([loadClient(), download(source, image)])
      .then(async ([client, file]) => (await client.convert(file)).png)
      .finally(() => converting.delete(source));
    converting.set(source, png);
    return png;
  }

  /** @param {HTMLImageElement} image */
  async function show(image) {
    const broken = image.src;
    const source = sources.get(broken) ?? broken;
    tried.set(image, broken);
    try {
      const png = await asPng(source, image);
      if (image.src !== broken) return;
      tried.delete(image);
      image.src = URL.createObjectURL(png);
      sources.set(image.src, source);
      kept.add(image.src);
      collected.register(image, image.src);
    } catch (error) {
      report(source, /** @type {Error} */ (error).message);
      if (image.src === broken) image.dispatchEvent(new Event("error"));
    }
  }

  /** @param {Node} root */
  function showAllIn(root) {
    const inside = root instanceof Element ? root.querySelectorAll("img") : [];
    for (const node of [root, ...inside]) {
      if (isBrokenQcz(node) && tried.get(node) !== node.src && !kept.has(node.src)) show(node);
    }
  }

  // The page hears of an error only if decoding fails too.
  addEventListener("error", (event) => {
    const image = event.target;
    if (!event.isTrusted || !isBrokenQcz(image)) return;
    if (kept.has(image.src)) return report(sources.get(image.src) ?? "", REFUSED);
    event.stopImmediatePropagation();
    show(image);
  }, { capture: true });

  // Some failed before this script ran, or before they were put in the page.
  showAllIn(document.documentElement);
  new MutationObserver((changes) => {
    for (const { addedNodes, oldValue, target } of changes) {
      addedNodes.forEach(showAllIn);
      const replaced = oldValue !== /** @type {HTMLImageElement} */ (target).src;
      if (oldValue && replaced) free(oldValue);
    }
  }).observe(document, {
    subtree: true, childList: true, attributeFilter: ["src"], attributeOldValue: true,
  });

  // Until it is decoded, an inline image would shrink to its alt text. The page would jump, and
  // lazy images further down would come into view.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(':where(img[src*=".qcz" i]:not([hidden])) { display: inline-block }');
  document.adoptedStyleSheets.push(sheet);
})();
