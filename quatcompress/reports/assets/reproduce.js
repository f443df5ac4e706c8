// The plots of the page that `reproduce` writes: the residual against the iteration.
/* global drawChart, find, make */

/** @param {ReproductionData} data */
function showConvergence({ methods, plots }) {
  for (const plot of plots) {
    const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    Object.assign(svg, { role: "img", ariaLabel: `The residual on ${plot.case}` });
    const figure = make("figure", make("figcaption", plot.case), svg);
    figure.className = "card";
    find(".plots", HTMLElement).append(figure);
    const series = Object.entries(plot.residuals).map(([label, points]) => {
      return { points, label, colour: `var(--method-${methods.indexOf(label)})` };
    });
    const across = { label: "iteration", whole: true, log: true };
    const draw = () => drawChart(svg, across, { label: "residual", log: true }, series);
    window.addEventListener("resize", draw);
    draw();
  }
}

showConvergence(JSON.parse(find("#data", HTMLScriptElement).text));
