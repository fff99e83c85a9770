// Moving chips by dragging or by keyboard, the dialog for one chip, and the search boxes.
import { act } from "./actions.js";
import { morph } from "./morph.js";
import { changeView, complain } from "./screen.js";
import { addressOf, inTurn, request } from "./server.js";

const TYPING_PAUSE_MILLISECONDS = 120;
const CHIP = ".chips .chip";

const dialog = document.getElementById("pair");
let opened, dragged, typing;

const cardOf = (element) => element.closest?.("[data-card]");

function fieldsOf(chip) {
  return { by: document.getElementById("cards").dataset.by, member: chip.dataset.member, origin: cardOf(chip).dataset.card };
}

function fillDialog(q = "") {
  return inTurn(async () => {
    morph(dialog, await (await request(addressOf("/pair", { ...opened, q }))).text());
    if (!dialog.open) dialog.showModal();
  }).catch(complain);
}

function openDialog(chip) {
  opened = fieldsOf(chip);
  dialog.replaceChildren();
  fillDialog();
}

/** After a move, the keyboard goes on from the chip's new place. */
function followMove({ member, origin }) {
  if (document.activeElement !== document.body && !dialog.contains(document.activeElement)) return;
  const chips = [...document.querySelectorAll(`${CHIP}[data-member="${member}"]`)];
  const chip = chips.find((one) => one.matches(".moved")) ?? chips[0] ?? document.querySelector(`[data-card="${origin}"] .chip`);
  chip?.focus({ preventScroll: !chip.matches(".moved") });
}

dialog.addEventListener("close", () => inTurn(() => followMove(opened), true));

document.addEventListener("click", ({ target }) => {
  if (target.closest(CHIP)) openDialog(target.closest(CHIP));
  else if (target === dialog || target.closest("[data-close]")) dialog.close();
});

document.addEventListener("input", ({ target }) => {
  if (target.type !== "search") return;
  clearTimeout(typing);
  const find = () => (dialog.contains(target) ? fillDialog(target.value) : changeView({ q: target.value, shown: null }));
  typing = setTimeout(find, TYPING_PAUSE_MILLISECONDS);
});

// Tab stops once on each card. Left and right go through the chips, and up and down through the cards.
document.addEventListener("keydown", (event) => {
  const chip = event.target;
  if (!chip.matches(CHIP) || event.altKey || event.ctrlKey || event.metaKey) return;
  const step = (all, from, by) => all[all.indexOf(from) + by];
  const chips = [...document.querySelectorAll(CHIP)];
  const firsts = chips.filter((one) => !one.previousElementSibling);
  const first = chip.parentElement.firstElementChild;
  const action = {
    Enter: () => openDialog(chip),
    " ": () => openDialog(chip),
    ArrowLeft: () => step(chips, chip, -1)?.focus(),
    ArrowRight: () => step(chips, chip, 1)?.focus(),
    ArrowUp: () => step(firsts, first, -1)?.focus(),
    ArrowDown: () => step(firsts, first, 1)?.focus(),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});

function markTarget(target) {
  for (const marked of document.querySelectorAll(".target")) if (marked !== target) marked.classList.remove("target");
  target?.classList.add("target");
}

/** The chip to swap with, or else the card to move to. */
function targetOf({ target }) {
  const card = dragged && cardOf(target);
  return card && card !== cardOf(dragged) ? (target.closest(CHIP) ?? card) : null;
}

document.addEventListener("dragstart", (event) => {
  dragged = event.target.closest?.(CHIP);
  if (!dragged) return;
  event.dataTransfer.effectAllowed = "move";
  event.dataTransfer.setData("text/plain", dragged.querySelector("bdi").textContent);
  dragged.classList.add("dragged");
});

for (const name of ["dragenter", "dragover"]) {
  document.addEventListener(name, (event) => {
    markTarget(targetOf(event));
    if (targetOf(event)) event.preventDefault();
  });
}

document.addEventListener("drop", (event) => {
  const target = targetOf(event);
  if (!target) return;
  event.preventDefault();
  act("move", { ...fieldsOf(dragged), target: cardOf(target).dataset.card, swap: target.dataset.member });
});

document.addEventListener("dragend", () => {
  dragged?.classList.remove("dragged");
  dragged = null;
  markTarget(null);
});
