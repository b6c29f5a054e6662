// The dashboard's behaviour. What the server sends is set as text, or is HTML from its escaping templates.
"use strict";

const POLL_MILLISECONDS = 700;
const STEPS_SHOWN = 8;

// A point's customdata is [first day of its slice, topic, generation before whose launch it lies].
document.addEventListener("chart-drawn", ({ target: chart }) => {
  if (!chart.closest("[data-leads-to-comments]")) return;
  chart.on("plotly_hover", () => chart.classList.add("pointing"));
  chart.on("plotly_unhover", () => chart.classList.remove("pointing"));
  chart.on("plotly_click", ({ points }) => {
    const [slice, topic, prelaunch] = points[0].customdata;
    const given = Object.entries({ slice, topic, prelaunch }).filter(([, value]) => value);
    location.assign(`/comments?${new URLSearchParams(given)}`);
  });
});

async function followJob(section) {
  const steps = section.querySelector(".steps");
  let progress = "The service does not answer. The request is kept, and goes on when it is back.";
  try {
    const answer = await fetch(`/api/v1/jobs/${section.dataset.job}`);
    if (answer.status === 401 || answer.status === 404) return location.reload();
    const job = await answer.json();
    if (job.finished_at) return location.reload();
    progress = job.progress ?? progress;
  } catch {
    // The message above says it.
  }
  if (steps.lastElementChild.textContent !== progress) {
    steps.appendChild(document.createElement("li")).textContent = progress;
    if (steps.children.length > STEPS_SHOWN) steps.firstElementChild.remove();
  }
  setTimeout(followJob, POLL_MILLISECONDS, section);
}

function addSeed(button) {
  const { topic, word } = button.dataset;
  const box = document.querySelector("textarea[name=seeds]");
  const lines = box.value.trimEnd().split("\n");
  const at = lines.findIndex((line) => line.split(":")[0].trim() === topic);
  if (at < 0) lines.push(`${topic}: ${word}`);
  else lines[at] = `${lines[at].trimEnd()}${/[:,]\s*$/.test(lines[at]) ? "" : ","} ${word}`;
  box.value = lines.join("\n");
  button.disabled = true;
}

// Says so before a long upload, which the service would refuse.
function checkUploadSize(button) {
  const inputs = [...button.form.querySelectorAll("input[type=file]")];
  const bytes = inputs.reduce((sum, input) => sum + (input.files[0]?.size ?? 0), 0);
  const most = button.dataset.mostMegabytes;
  inputs[0]?.setCustomValidity(bytes > most * 1e6 ? `The limit is ${most} MB. A zip or gzip file may fit.` : "");
}

// One request at a time, and then one more if the form has changed since, so that a slider never queues.
function followForm(form, section) {
  let asking = false;
  let shown = null;
  async function ask() {
    const fields = new URLSearchParams(new FormData(form));
    if (asking || `${fields}` === shown) return;
    asking = section.ariaBusy = true;
    shown = `${fields}`;
    try {
      const answer = await fetch(section.dataset.live, { method: "POST", body: fields, redirect: "error" });
      if (!answer.ok) throw new Error(answer.statusText);
      const html = await answer.text();
      section.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
      section.innerHTML = html;
      drawCharts();
    } catch {
      section.textContent = "The service does not answer. Reload the page.";
    }
    asking = section.ariaBusy = false;
    ask();
  }
  form.addEventListener("input", ({ target }) => {
    const { moves, neutral } = target.dataset;
    const slider = form.querySelector(`[data-moves="${target.name}"]`);
    if (moves) form.elements[moves].value = target.value === neutral ? "" : target.value;
    else if (slider) slider.value = target.value || slider.dataset.neutral;
    ask();
  });
  ask();
}

function addRow(button) {
  const last = [...button.form.querySelectorAll(".launch-row")].pop();
  const row = last.cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = "";
  last.after(row);
  row.querySelector("input").focus();
}

document.addEventListener("change", ({ target }) => {
  if (target.matches("input[data-sends]") && target.files.length) target.form.querySelector("button").click();
});
document.addEventListener("DOMContentLoaded", () => {
  for (const section of document.querySelectorAll("[data-live]")) followForm(section.parentElement.querySelector("form"), section);
});
document.addEventListener("click", ({ target }) => {
  if (target.matches("button[data-word]")) addSeed(target);
  if (target.matches("button[data-adds-row]")) addRow(target);
  if (target.matches("button[data-most-megabytes]")) checkUploadSize(target);
});
document.querySelectorAll("[data-job]").forEach(followJob);
