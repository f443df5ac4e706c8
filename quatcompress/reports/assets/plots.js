// The page's plots, after the paper's figures.
/* global drawChart, find */
/* exported drawPlots */

/**
 * @param {Original} original
 * @param {Result[]} results at every rank, in order of rank
 * @param {number} rank the one that is shown
 * @param {(method: string) => string} colourOf
 */
function drawPlots(original, results, rank, colourOf) {
  drawSpectrum(original.singular_values, rank);
  drawErrors(original.lower_bounds, results, rank, colourOf);
  drawHistories(results.filter((result) => result.rank === rank), colourOf);
}

/**
 * @param {number[]} values
 * @returns {Point[]}
 */
function numbered(values) {
  return values.map((value, index) => [index + 1, value]);
}

/**
 * @param {number[]} values
 * @param {number} rank
 */
function drawSpectrum(values, rank) {
  const points = numbered(values);
  const kept = points.slice(0, rank);
  drawChart(
    find("#spectrum", SVGSVGElement),
    { label: "index", whole: true },
    { label: "singular value", log: true, floor: 1e-12 * values[0] },
    [
      { points: kept, colour: "var(--accent)", label: "kept", dots: kept.slice(-1) },
      { points: points.slice(rank - 1), colour: "var(--quiet)", label: "cut off" },
    ],
    { x: rank + 0.5, label: `cut at ${rank}` },
  );
}

/**
 * @param {number[]} bounds
 * @param {Result[]} results
 * @param {number} rank
 * @param {(method: string) => string} colourOf
 */
function drawErrors(bounds, results, rank, colourOf) {
  const bound = numbered(bounds);
  for (const result of results) bound[result.rank - 1] = [result.rank, result.lower_bound];
  const methods = [...new Set(results.map((result) => result.method))].map((method) => {
    const own = results.filter((result) => result.method === method);
    const points = own.map((result) => /** @type {Point} */ ([result.rank, result.error]));
    return { points, dots: points, unjoined: true, colour: colourOf(method), label: method };
  });
  drawChart(
    find("#errors", SVGSVGElement),
    { label: "rank", whole: true },
    { label: "error" },
    [...methods, { points: bound, colour: "var(--quiet)", label: "lower bound", dashed: true }],
    { x: rank, label: `rank ${rank}` },
  );
}

/**
 * @param {Result[]} results
 * @param {(method: string) => string} colourOf
 */
function drawHistories(results, colourOf) {
  const highest = Math.max(...results.flatMap(({ residuals = [] }) => residuals.map((r) => r[2])));
  // An exact finish would stretch the axis over fifteen decades.
  const residual = { label: "residual", log: true, floor: 1e-9 * highest };
  // DRSM's first swing, or qsvdtr's one step, would flatten the other curves.
  const late = results.flatMap(({ iterations, residuals = [] }) =>
    residuals.filter((step) => iterations > 1 && step[0] > iterations / 10),
  );
  const error = { label: "error", tight: true, spanning: late.flatMap((step) => step[3] ?? []) };
  /**
   * @param {0 | 1} across the iteration or the time
   * @param {2 | 3} up the residual or the error
   */
  const curves = (across, up) =>
    results.map(({ method, seconds, residuals = [] }) => {
      const points = residuals
        .filter((step) => step[up] !== null && (across === 0 || seconds !== null))
        .map((step) => /** @type {Point} */ ([step[across], step[up]]));
      return { points, dots: points.slice(-1), colour: colourOf(method), label: method };
    });
  const long = results.some((result) => result.iterations > 200);
  const [iterations, time] = [{ label: "iteration", whole: true, log: long }, { label: "seconds" }];
  drawChart(find("#error-by-iteration", SVGSVGElement), iterations, error, curves(0, 3));
  drawChart(find("#error-by-time", SVGSVGElement), time, error, curves(1, 3));
  drawChart(find("#by-iteration", SVGSVGElement), iterations, residual, curves(0, 2));
  drawChart(find("#by-time", SVGSVGElement), time, residual, curves(1, 2));
}
