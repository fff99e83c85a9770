// Requests to the server. They run one after another, so that each sees the effect of the last.

const GONE = "The program has ended or cannot be reached. Start quantalloc serve again, and open its new address.";

let last = Promise.resolve();
let waiting = 0;

/** Run `work` when all earlier work is done. Unless it is `quiet`, the page shows that it is waiting. */
export function inTurn(work, quiet = false) {
  const count = (change) => document.body.classList.toggle("waiting", (waiting += quiet ? 0 : change) > 0);
  count(1);
  const turn = last.then(work).finally(() => count(-1));
  last = turn.catch(() => {});
  return turn;
}

/** The response, or an Error with a sentence for the user. */
export async function request(address, body) {
  let response;
  try {
    response = await fetch(address, body === undefined ? {} : { method: "POST", body });
  } catch {
    throw new Error(GONE);
  }
  if (response.ok) return response;
  const isJson = response.headers.get("content-type") === "application/json";
  throw new Error(isJson ? (await response.json()).error : await response.text());
}

/** An address with the fields that are set as its query. */
export function addressOf(path, fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined && value !== "");
  return `${path}?${new URLSearchParams(given)}`;
}
