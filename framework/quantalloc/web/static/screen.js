// Which screen is shown. It is kept in the address, so that a reload and the Back button work.
import { say } from "./message.js";
import { morph } from "./morph.js";
import { addressOf, inTurn, request } from "./server.js";

const POLL_MILLISECONDS = 300;

const app = () => document.getElementById("app");
let poll;

export const revision = () => app().dataset.revision;

function view() {
  const { token, ...fields } = Object.fromEntries(new URLSearchParams(location.search));
  return fields;
}

/** Draw the screen again. Call it inside a turn. */
export async function redraw() {
  const before = {
    main: document.querySelector("main").id,
    focus: document.activeElement,
    answer: document.getElementById("answer")?.textContent,
  };
  const html = await (await request(addressOf("/screen", view()))).text();
  morph(document.getElementById("screen"), html);
  if (document.querySelector("main").id !== before.main) {
    window.scrollTo(0, 0);
    document.querySelector("h1")?.focus({ preventScroll: true });
  } else if (document.activeElement === document.body && before.focus.id) {
    document.getElementById(before.focus.id)?.focus({ preventScroll: true });
  }
  const answer = document.getElementById("answer");
  if (answer && answer.textContent !== before.answer) answer.focus();
  settle();
}

/** Make the next redraw show another step. */
export function turnTo(step) {
  if (step !== view().step) history.pushState(null, "", addressOf("/", { step, by: step === "data" ? null : view().by }));
}

/** Change what this step shows, such as the text that is searched for. */
export function changeView(changes) {
  return inTurn(() => {
    history.replaceState(null, "", addressOf("/", { ...view(), ...changes }));
    return redraw();
  }).catch(complain);
}

/** Go to a step, and there to the control of an option. */
export function go(step, option) {
  say("");
  return inTurn(async () => {
    turnTo(step);
    await redraw();
    const place = option && document.querySelector(`[data-for~="${option}"]`);
    if (!place) return;
    place.closest("details")?.setAttribute("open", "");
    (place.querySelector(":checked:is(input)") ?? place.querySelector("input, select, button") ?? place).focus();
  }).catch(complain);
}

export function complain(error) {
  say(error.message, true);
}

function settle() {
  history.replaceState(null, "", addressOf("/", { ...view(), step: app().dataset.at }));
  document.title = `${document.querySelector("h1").textContent} · quantalloc`;
  const cell = document.querySelector("[data-reveal]");
  cell?.closest(".scroll").scrollTo(cell.offsetLeft - cell.closest(".scroll").clientWidth / 2, 0);
  clearTimeout(poll);
  if ("searching" in app().dataset) poll = setTimeout(() => inTurn(redraw, true).catch(complain), POLL_MILLISECONDS);
}

export function start() {
  // This also takes the token out of the address. The cookie stands for it from now on.
  settle();
  window.addEventListener("popstate", () => inTurn(redraw).catch(complain));
}
