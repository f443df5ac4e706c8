// Choosing among the candidates of a `data-srcset`.
//
// The browser chooses, among blank stand-ins. So `sizes` and the screen's density mean just what
// they do for any other picture.

const BLANK = new Blob(['<svg xmlns="http://www.w3.org/2000/svg"/>'], { type: "image/svg+xml" });

/** @typedef {{source: string, descriptor: string}} Candidate */

/**
 * The one to load, or undefined if the page may not show pictures from memory.
 * @param {Candidate[]} candidates
 * @param {HTMLImageElement} image
 */
export async function choose(candidates, image) {
  const blanks = candidates.map(() => URL.createObjectURL(BLANK));
  const trial = new Image();
  trial.sizes = image.sizes.replace(/^\s*auto\b/i, `${image.clientWidth}px`);
  trial.srcset = candidates.map(({ descriptor }, at) => `${blanks[at]} ${descriptor}`).join(", ");
  const loaded = await new Promise((resolve) => {
    trial.onload = () => resolve(true);
    trial.onerror = () => resolve(false);
  });
  blanks.forEach(URL.revokeObjectURL);
  return loaded ? candidates[blanks.indexOf(trial.currentSrc)] : undefined;
}
