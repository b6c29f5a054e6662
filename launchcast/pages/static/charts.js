// Draws each .chart from the JSON beside it. A chart inside closed <details> waits, as it has no width yet.
"use strict";

function drawCharts() {
  for (const element of document.querySelectorAll(".chart:not([data-drawn])")) {
    if (element.closest("details:not([open])")) continue;
    element.dataset.drawn = "";
    const figure = JSON.parse(element.nextElementSibling.textContent);
    const config = {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
    };
    Plotly.newPlot(element, figure.data, figure.layout, config).then(() =>
      element.dispatchEvent(new CustomEvent("chart-drawn", { bubbles: true })),
    );
  }
}

document.addEventListener("toggle", drawCharts, true);
document.addEventListener("DOMContentLoaded", drawCharts);
