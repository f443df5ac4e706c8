// Makes <img data-src="photo.qcz"> work, and data-srcset and src. It may be a script or a module.
//
// It decodes the file in a worker, and points the element at a PNG in memory. With `src` it waits
// until the browser has tried the picture and failed, so loading="lazy" keeps its meaning.

(() => {
  if (typeof document === "undefined") return; // as when a server renders the page
  const script = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  /** @type {() => Promise<typeof import("./client.js")>} */
  const loadClient = () =>
    script?.src ? import(new URL("client.js", script.src).href) : import("./client.js");
  /** @type {() => Promise<typeof import("./srcset.js")>} */
  const loadSrcset = () =>
    script?.src ? import(new URL("srcset.js", script.src).href) : import("./srcset.js");

  /** @type {Map<string, Promise<Blob>>} The PNGs that are on their way, by source. */
  const converting = new Map();
  /** @type {Map<string, string>} Each PNG's source, for a page that restores a `src` it saved. */
  const sources = new Map();
  /** @type {WeakMap<HTMLImageElement, string>} The `src` that is being decoded, or that failed. */
  const tried = new WeakMap();
  /** @type {WeakMap<HTMLImageElement, string>} The same, of `data-src` and `data-srcset`. */
  const triedData = new WeakMap();
  /** @type {Set<string>} The PNGs that are still in memory. If one fails, it will fail again. */
  const kept = new Set();
  const collected = new FinalizationRegistry(free);

  const REFUSED = "the browser refused the decoded picture; allow blob: in the policy's img-src";
  const WAITING = "data-qcz-waiting";
  const CANDIDATE = /([^\s,]\S*?)(?:,+(?:\s|$)|$|\s+([^,]*))/g; // an address and its descriptor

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
    // With `src` the browser has just asked for it, and Firefox may have done so twice.
    const cache = image.src === source ? "force-cache" : "default";
    const response = await fetch(source, { cache, credentials, referrerPolicy }).catch(() => {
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

  /**
   * @param {HTMLImageElement} image
   * @param {import("./srcset.js").Candidate} candidate
   * @param {() => boolean} isWanted The page may ask for another picture in the meantime.
   */
  async function show(image, { source, descriptor }, isWanted) {
    try {
      const blob = await asPng(source, image);
      if (!isWanted()) return;
      const png = URL.createObjectURL(blob);
      sources.set(png, source);
      kept.add(png);
      collected.register(image, png);
      tried.delete(image);
      if (sources.has(image.srcset.split(" ")[0])) image.removeAttribute("srcset");
      if (descriptor) image.srcset = `${png} ${descriptor}`;
      else image.src = png;
    } catch (error) {
      report(source, /** @type {Error} */ (error).message);
      if (isWanted()) image.dispatchEvent(new Event("error"));
    }
  }

  /** @param {HTMLImageElement} image */
  function showSrc(image) {
    const broken = image.src;
    tried.set(image, broken);
    const source = sources.get(broken) ?? broken;
    show(image, { source, descriptor: "" }, () => image.src === broken);
  }

  /**
   * Those of `data-srcset`, or else `data-src`. Other scripts use these too, for other formats.
   * @param {HTMLImageElement} image
   */
  function candidatesOf({ dataset: { src = "", srcset = "" } }) {
    const listed = [...srcset.matchAll(CANDIDATE)]
      .map(([, source, descriptor]) => ({ source, descriptor: descriptor?.trim() || "1x" }));
    if (!listed.some(({ descriptor }) => descriptor.endsWith("w"))) {
      listed.push({ source: src.trim(), descriptor: listed.length ? "1x" : "" });
    }
    return listed.filter(({ source }) => isQcz(source));
  }

  /** @param {HTMLImageElement} image */
  async function showData(image) {
    const asked = () => `${image.dataset.src} ${image.dataset.srcset}`;
    const [request, candidates] = [asked(), candidatesOf(image)];
    if (triedData.get(image) === request) return;
    triedData.set(image, request);
    const [first] = candidates;
    if (!first) return;
    image.setAttribute(WAITING, "");
    const chosen = first.descriptor ? await (await loadSrcset()).choose(candidates, image) : first;
    if (chosen) await show(image, chosen, () => asked() === request);
    else {
      report(first.source, REFUSED);
      image.dispatchEvent(new Event("error"));
    }
    image.removeAttribute(WAITING);
  }

  const lazy = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      lazy.unobserve(target);
      showData(/** @type {HTMLImageElement} */ (target));
    }
  }, { rootMargin: "100%" });

  /** @param {Node} root */
  function showAllIn(root) {
    const inside = root instanceof Element ? root.querySelectorAll("img") : [];
    for (const node of [root, ...inside]) {
      if (!(node instanceof HTMLImageElement)) continue;
      if (isBrokenQcz(node) && tried.get(node) !== node.src && !kept.has(node.src)) showSrc(node);
      if (node.loading === "lazy" && candidatesOf(node).length) lazy.observe(node);
      else showData(node);
    }
  }

  // The page hears of an error only if decoding fails too.
  addEventListener("error", (event) => {
    const image = event.target;
    if (!event.isTrusted || !isBrokenQcz(image)) return;
    if (kept.has(image.src)) return report(sources.get(image.src) ?? "", REFUSED);
    event.stopImmediatePropagation();
    showSrc(image);
  }, { capture: true });

  // Some failed before this script ran, or before they were put in the page.
  showAllIn(document.documentElement);
  new MutationObserver((changes) => {
    for (const { addedNodes, attributeName, oldValue, target } of changes) {
      addedNodes.forEach(showAllIn);
      if (!attributeName || !(target instanceof HTMLImageElement)) continue;
      if (attributeName.startsWith("data-")) showAllIn(target);
      else if (oldValue && oldValue !== target.getAttribute(attributeName)) {
        free(oldValue.split(" ")[0]);
      }
    }
  }).observe(document, {
    subtree: true,
    childList: true,
    attributeFilter: ["src", "srcset", "data-src", "data-srcset"],
    attributeOldValue: true,
  });

  // Until it is decoded, an inline image would shrink to its alt text. The page would jump, and
  // lazy images further down would come into view. One with no source would show an icon.
  const sheet = new CSSStyleSheet();
  const named = ["src", "data-src", "data-srcset"].map((name) => `[${name}*=".qcz" i]`).join();
  sheet.replaceSync(`:where(img:is(${named}):not([hidden])) { display: inline-block }
    :where(img[${WAITING}]:not([src], [srcset])) { opacity: 0 }`);
  document.adoptedStyleSheets.push(sheet);
})();
