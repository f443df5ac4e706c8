// A result beside its rivals: who wins, PSNR against size, and each baseline's figures.
/* global drawChart, find */
/* exported baselineFigures, drawComparison */

/**
 * @param {HTMLElement} section
 * @param {Comparison | null} comparison
 * @param {(name: string) => string} colourOf
 */
function drawComparison(section, comparison, colourOf) {
  section.hidden = !comparison;
  if (!comparison) return;
  if (!section.querySelector(".plots")) {
    section.append(document.importNode(find("#curves", HTMLTemplateElement).content, true));
  }
  find(".verdict", HTMLElement, section).textContent = comparison.verdict;
  const plots = /** @type {const} */ ([["numbers", "stored numbers"], ["bpp", "bits a pixel"]]);
  for (const [size, label] of plots) {
    const svg = find(`.${size}`, SVGSVGElement, section);
    const series = Object.entries(comparison[size]).map(([name, points]) => ({
      points,
      dots: points,
      colour: colourOf(name),
      label: name,
    }));
    svg.parentElement?.toggleAttribute("hidden", !series.length);
    if (series.length) drawChart(svg, { label }, { label: "PSNR, dB", tight: true }, series);
  }
}

/**
 * @param {Baseline} baseline
 * @returns {[name: string, text: string][]}
 */
function baselineFigures({ message, psnr, ssim, stored_numbers: numbers, bytes, seconds }) {
  if (message) return [["no result", message]];
  return [
    ["PSNR", typeof psnr === "number" ? `${psnr.toFixed(2)} dB` : "exact"],
    ["SSIM", ssim?.toFixed(4) ?? "–"],
    [bytes === undefined ? "numbers" : "bytes", (bytes ?? numbers ?? 0).toLocaleString("en")],
    ["time", `${seconds?.toFixed(2)} s`],
  ];
}
