// Leads on from the page that waits for a license, as soon as there is one.

const notice = /** @type {HTMLElement} */ (document.getElementById("waiting"));
const openedAt = Date.now();
const query = `?flow=${notice.dataset.flow}`;

/**
 * Asks whether there is something new to show. An outage is not: the page goes on waiting.
 * @returns {Promise<boolean>}
 */
async function isOver() {
  try {
    const { status } = await fetch(`/oauth/waiting${query}`);
    return status === 200 || status === 400;
  } catch {
    return false;
  }
}

/**
 * All buyers share Stripe's rate limit, and a payment that is not there soon may take days.
 * @returns {number} How many milliseconds to wait.
 */
function pause() {
  if (!("asksStripe" in notice.dataset)) {
    return 2000;
  }
  return Date.now() - openedAt < 60_000 ? 5000 : 60_000;
}

async function check() {
  if (await isOver()) {
    location.replace(`/oauth/sign-in${query}`);
    return;
  }
  setTimeout(check, pause());
}

notice.hidden = false;
setTimeout(check, pause());
