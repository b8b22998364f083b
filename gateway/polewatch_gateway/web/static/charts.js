"use strict";
// Draws each element's data-figure with Plotly, in the page's fonts and colours.

function houseStyle() {
  const page = getComputedStyle(document.body);
  const colour = (name) => page.getPropertyValue(name).trim();
  const lines = { gridcolor: colour("--line"), linecolor: colour("--line") };
  // On a touch screen a drag must scroll the page, not zoom the chart.
  const fixedrange = matchMedia("(pointer: coarse)").matches;
  const axis = { ...lines, fixedrange, zeroline: false, automargin: true, exponentformat: "e", title: { standoff: 8 } };
  return {
    font: { family: page.fontFamily, size: 11, color: colour("--quiet") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    hoverlabel: { bgcolor: colour("--card"), font: { color: colour("--text") } },
    margin: { l: 46, r: 16, t: 26, b: 30 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    bargap: 0.1,
    xaxis: { ...axis, showgrid: false, showline: true, tickangle: 0 },
    yaxis: { ...axis, ticklabelstandoff: 4 },
    polar: {
      bgcolor: "transparent",
      angularaxis: lines,
      radialaxis: { ...lines, nticks: 4, showline: false, ticks: "", angle: 67.5, tickangle: 67.5 },
    },
  };
}

async function drawCharts() {
  const template = { layout: houseStyle() };
  for (const element of document.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(element.dataset.figure);
    await Plotly.newPlot(element, data, { ...layout, template }, { displayModeBar: false, responsive: true, showTips: false });
    await new Promise((resume) => setTimeout(resume)); // lets the page answer between charts
  }
}

drawCharts();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCharts);
