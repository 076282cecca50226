// What the pages cannot do by themselves. Each behaviour is asked for by a data- attribute.

/**
 * Finds the elements of one kind that match a selector.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} [within]
 * @returns {T[]}
 */
function all(selector, kind, within = document) {
  const found = [...within.querySelectorAll(selector)];
  return found.flatMap((element) => (element instanceof kind ? [element] : []));
}

/**
 * Sends the button's form only after a yes to its question.
 * @param {HTMLButtonElement} button
 */
function askFirst(button) {
  const [dialog] = all("#confirm", HTMLDialogElement);
  all("#confirm-question", HTMLElement)[0].textContent = button.dataset.confirm ?? "";
  all("#confirm-yes", HTMLElement)[0].textContent = button.textContent;
  dialog.returnValue = "";
  dialog.onclose = () => {
    if (dialog.returnValue === "yes") button.form?.requestSubmit();
  };
  dialog.showModal();
}

/**
 * Copies the text that the button stands beside, or else selects it.
 * @param {HTMLButtonElement} button
 */
async function copy(button) {
  const [source] = all("[data-text]", HTMLElement, button.closest("[data-holds]") ?? undefined);
  const label = button.firstChild ?? button;
  try {
    await navigator.clipboard.writeText(source.textContent ?? "");
    label.textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages without HTTPS.
    source.closest("details")?.setAttribute("open", "");
    getSelection()?.selectAllChildren(source);
    label.textContent = "Selected";
  }
  setTimeout(() => (label.textContent = "Copy"), 2000);
}

document.addEventListener("click", ({ target }) => {
  const button = target instanceof Element ? target.closest("button") : null;
  if (!button) return;
  const { dataset } = button;
  if (dataset.open) all(`#${CSS.escape(dataset.open)}`, HTMLDialogElement)[0].showModal();
  if (dataset.confirm) askFirst(button);
  if ("close" in dataset) button.closest("dialog")?.close();
  if ("dismiss" in dataset) button.parentElement?.remove();
  if ("copy" in dataset) void copy(button);
});

/**
 * Sends a form without leaving the page, since a new page would forget the chosen file.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 * @param {HTMLElement} region
 */
async function sendInPlace(form, submitter, region) {
  const body = new FormData(form, submitter);
  form.inert = true;
  region.inert = true;
  // The last answer stays in view meanwhile, so that the page does not jump under a choice.
  if (submitter) region.textContent = "Working…";
  try {
    const response = await fetch(form.action, { method: "POST", body });
    if (response.redirected) return location.assign(response.url);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const parts = [...(page.getElementById(region.id)?.children ?? [])];
    if (parts.length) {
      region.replaceChildren(...parts);
    } else {
      // The answer is another page, which says what went wrong.
      const refusal = page.querySelector("[role=alert] span, [role=alert]")?.firstChild?.textContent;
      region.replaceChildren(refusal ?? response.statusText);
    }
  } catch {
    region.textContent = "The file was not sent. If it has changed since you chose it, choose it again.";
  } finally {
    form.inert = false;
    region.inert = false;
  }
}

/**
 * Gives the focus back to a control that was replaced.
 * @param {string} id
 */
function refocus(id) {
  const control = document.getElementById(id);
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
}

/** Forms on their way. A second click must not run a tool or issue a token twice. */
const sent = new Set();
addEventListener("pageshow", () => sent.clear());

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || form.method !== "post") return;
  const region = document.getElementById(form.dataset.inPlace ?? "");
  if (region) {
    event.preventDefault();
    void sendInPlace(form, event.submitter, region);
  } else if (sent.has(form)) {
    event.preventDefault();
  } else {
    sent.add(form);
    event.submitter?.setAttribute("aria-busy", "true");
  }
});

/** Shows each data-when="name=value" only while its form's field has that value. */
function showWhatApplies() {
  for (const part of all("[data-when]", HTMLElement)) {
    const [name, value] = (part.dataset.when ?? "").split("=");
    part.hidden = new FormData(part.closest("form") ?? undefined).get(name) !== value;
  }
}

document.addEventListener("change", ({ target }) => {
  showWhatApplies();
  const form = target instanceof HTMLSelectElement || target instanceof HTMLInputElement ? target.form : null;
  const region = document.getElementById(form?.dataset.inPlace ?? "");
  if (!form || !region || !(target instanceof HTMLElement)) return;
  // A preview is of the form as it was. A choice renews it; another file starts over.
  if (target instanceof HTMLSelectElement && region.hasChildNodes()) {
    void sendInPlace(form, null, region).then(() => refocus(target.id));
  } else {
    region.replaceChildren();
  }
});

// On a phone each row becomes a card, whose cells need their headings.
for (const table of all("table", HTMLTableElement)) {
  const headings = [...table.rows[0].cells].map((cell) => cell.textContent ?? "");
  for (const cell of all("td:not(.actions)", HTMLTableCellElement, table)) {
    cell.dataset.label = headings[cell.cellIndex];
  }
}

const localTime = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
for (const time of all("time[data-local]", HTMLTimeElement)) {
  time.title = time.textContent ?? "";
  time.textContent = localTime.format(new Date(time.dateTime));
}

showWhatApplies();
all("dialog[data-show]", HTMLDialogElement)[0]?.showModal();
all("[data-focus]", HTMLElement)[0]?.focus();
for (const tab of all("nav [aria-current]", HTMLElement)) tab.parentElement?.scrollTo({ left: tab.offsetLeft - 100 });
// Otherwise reloading the answer to a form would send that form again.
history.replaceState(null, "", location.href);
