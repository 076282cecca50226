// Leads on from the page that waits for a license, as soon as there is one.

const notice = /** @type {HTMLElement} */ (document.getElementById("waiting"));
// All buyers share Stripe's rate limit.
const interval = "asksStripe" in notice.dataset ? 5000 : 2000;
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

async function check() {
  if (await isOver()) {
    location.replace(`/oauth/sign-in${query}`);
    return;
  }
  setTimeout(check, interval);
}

notice.hidden = false;
setTimeout(check, interval);
