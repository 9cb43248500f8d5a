// stateright's app.js loads the steps, and keeps them in `app`. This adds to it.

const byId = (id) => document.getElementById(id);

// A state's first line is its label. The step before the starts has none.
const label = (step) => (step.prevStep ? step.state.split("\n")[0] : "all starts");

const linkTo = (step) => app.farthestStep().computeUriWithOffset(app.farthestStep().computeOffsetTo(step));

function neighbour(distance) {
  const steps = app.farthestStep().pathSteps();
  const step = steps[steps.indexOf(app.selectedStep()) + distance];
  return step && linkTo(step);
}

const revealStep = () => document.querySelector(".is-selected-state")?.scrollIntoView({ block: "nearest" });

// Once the page has settled on a step, show it: the step and the system are at the picture's foot.
function follow() {
  app.selectedStep.subscribe((step) => {
    byId("lost").hidden = Boolean(step);
    setTimeout(() => {
      byId("picture").scrollTop = byId("picture").scrollHeight;
      revealStep();
    });
  });
  refreshVerdicts();
}

async function refreshVerdicts() {
  while (byId("verdicts").className === "searching") {
    await new Promise((resolve) => setTimeout(resolve, 500));
    const page = new DOMParser().parseFromString(await (await fetch("/")).text(), "text/html");
    const fresh = page.getElementById("verdicts");
    if (fresh.outerHTML === byId("verdicts").outerHTML) continue;
    byId("verdicts").replaceWith(fresh);
    revealStep();
  }
}

window.addEventListener("unhandledrejection", () => (byId("lost").hidden = false));
if (!location.hash) history.replaceState(null, "", byId("home").getAttribute("href"));
