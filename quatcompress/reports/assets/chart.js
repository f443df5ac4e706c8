// A line chart in SVG.
/* global significant */
/* exported drawChart */

const CHART_HEIGHT = 230;
const MARGIN = { left: 66, right: 14, top: 14, bottom: 38 };
const LEGEND_LINE = 18;
const DOT_RADIUS = 3.5;

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function addShape(parent, tag, attributes, text = "") {
  const shape = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, String(value));
  shape.textContent = text;
  return parent.appendChild(shape);
}

/**
 * An axis's ticks, and the function from a value to its place between `start` and `end`.
 * @param {Axis} axis
 * @param {number[]} values
 * @param {number} start
 * @param {number} end
 */
function makeScale(axis, values, start, end) {
  const warp = axis.log ? Math.log10 : (/** @type {number} */ value) => value;
  const counted = values.filter((value) => !axis.log || value > (axis.floor ?? 0)).map(warp);
  const most = counted.length ? Math.max(...counted) : 0;
  const floored = (axis.log || axis.tight) && counted.length;
  const lowest = floored ? Math.min(...counted) : 0;
  const margin = (most - lowest) / 10 || Math.abs(most) / 20 || 1; // of a tight axis
  const least = axis.tight && floored ? lowest - margin : Math.floor(lowest);
  const broken = axis.floor !== undefined && counted.length < values.length;
  const low = broken ? least - Math.max((most - least) / 6, 0.3) : least;
  const linearHigh = axis.tight ? most + margin : 1.04 * most || 1;
  const high = axis.log ? Math.max(most + 0.1, least + 1) : linearHigh;

  const roughStep = (high - low) / Math.min(Math.abs(end - start) / 36, 6);
  const power = 10 ** Math.floor(Math.log10(roughStep));
  const roundStep = power * ([1, 2, 5].find((factor) => factor * power >= roughStep) ?? 10);
  const step = axis.log || axis.whole ? Math.max(roundStep, 1) : roundStep;
  const ticks = broken ? [{ value: 0, text: "≈ 0" }] : [];
  for (let count = Math.ceil(least / step); count * step <= high; count++) {
    const value = axis.log ? 10 ** (count * step) : count * step;
    const text = significant(value, axis.tight ? 6 : 4);
    const short = value.toExponential(1).replace(/\.0|\+/g, "");
    ticks.push({ value, text: text.length > 7 ? short : text });
  }
  const beyond = axis.spanning ? 1000 : 0; // lengths of the axis that a value may lie off its ends
  /** @param {number} value */
  const share = (value) =>
    Math.min(Math.max((warp(value) - low) / (high - low), -beyond), 1 + beyond);
  const place = (/** @type {number} */ value) => start + (end - start) * share(value);
  return { ticks, place };
}

/**
 * @param {SVGSVGElement} svg
 * @param {Series[]} series
 * @param {number} width
 * @returns {number} the legend's height
 */
function drawLegend(svg, series, width) {
  let [x, y] = [MARGIN.left, LEGEND_LINE - 4];
  const labelled = series.filter((each) => each.label);
  for (const { label = "", colour, dashed, unjoined } of labelled) {
    const length = 34 + 7 * label.length;
    if (x + length > width) [x, y] = [MARGIN.left, y + LEGEND_LINE];
    const kind = dashed ? "series dashed" : "series";
    if (unjoined) addShape(svg, "circle", { cx: x + 10, cy: y - 4, r: DOT_RADIUS, fill: colour });
    else addShape(svg, "path", { d: `M${x} ${y - 4}h15`, class: kind, stroke: colour });
    addShape(svg, "text", { x: x + 20, y }, label);
    x += length;
  }
  return y;
}

/**
 * Replace what `svg` holds. It is drawn at its present width, so that its text keeps its size.
 * @param {SVGSVGElement} svg
 * @param {Axis} across
 * @param {Axis} up
 * @param {Series[]} series
 * @param {{x: number, label: string}} [mark] a vertical line
 */
function drawChart(svg, across, up, series, mark) {
  svg.replaceChildren();
  const width = Math.max(svg.clientWidth, 200);
  const top = MARGIN.top + drawLegend(svg, series, width);
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, CHART_HEIGHT - MARGIN.bottom];
  svg.setAttribute("viewBox", `0 0 ${width} ${CHART_HEIGHT}`);

  const points = series.flatMap((each) => each.points);
  const x = makeScale(across, [...points.map((point) => point[0]), mark?.x ?? 0], left, right);
  const heights = up.spanning?.length ? up.spanning : points.map((point) => point[1]);
  const y = makeScale(up, heights, bottom, top);
  const [centred, ended] = [{ "text-anchor": "middle" }, { "text-anchor": "end" }];
  for (const { value, text } of x.ticks) {
    addShape(svg, "path", { d: `M${x.place(value)} ${top}V${bottom}`, class: "grid" });
    addShape(svg, "text", { x: x.place(value), y: bottom + 16, ...centred }, text);
  }
  for (const { value, text } of y.ticks) {
    addShape(svg, "path", { d: `M${left} ${y.place(value)}H${right}`, class: "grid" });
    addShape(svg, "text", { x: left - 6, y: y.place(value) + 4, ...ended }, text);
  }
  addShape(svg, "text", { x: (left + right) / 2, y: CHART_HEIGHT - 4, ...centred }, across.label);
  const turned = `translate(10 ${(top + bottom) / 2}) rotate(-90)`;
  addShape(svg, "text", { transform: turned, ...centred }, up.label);

  if (mark) {
    const at = x.place(mark.x);
    const side = at > right - 70 ? { x: at - 5, ...ended } : { x: at + 5 };
    addShape(svg, "path", { d: `M${at} ${top}V${bottom}`, class: "mark" });
    addShape(svg, "text", { y: top + 12, ...side }, mark.label);
  }
  // An inner svg element cuts off what lies outside it.
  const frame = { x: 0, y: top - DOT_RADIUS, width, height: bottom - top + 2 * DOT_RADIUS };
  const inside = addShape(svg, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
  for (const { points, colour, dashed, unjoined, dots = [] } of series) {
    const line = points.map(([a, b]) => `${x.place(a).toFixed(1)},${y.place(b).toFixed(1)}`);
    const kind = dashed ? "series dashed" : "series";
    if (!unjoined) {
      addShape(inside, "polyline", { points: line.join(" "), class: kind, stroke: colour });
    }
    for (const [a, b] of dots) {
      addShape(inside, "circle", { cx: x.place(a), cy: y.place(b), r: DOT_RADIUS, fill: colour });
    }
  }
}
