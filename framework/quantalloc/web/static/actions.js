// What the data- attributes of the templates do:
//   data-do    names an action. A button sends it on a click, a form when submitted, any other control when changed.
//   data-with  has fields for it, as JSON. A chosen <option> may have them too. The name "a.b" gives {a: {b: …}}.
//   data-step  goes to a step, and data-show to the control that has that option in its data-for.
//   data-view  changes what the step shows. data-copy copies an element's text.
import { say } from "./message.js";
import { changeView, complain, go, redraw, revision, turnTo } from "./screen.js";
import { inTurn, request } from "./server.js";

// These fields are positions in a list, which mean something else once an earlier action has changed the list.
const POSITIONS = ["rule", "constraint", "member", "agent", "item"];

/** Post a request, say its answer and redraw. It gives whether the server took it. An error is shown in the form. */
export function send(address, body, form = null) {
  return inTurn(async () => {
    form?.querySelector(".form-error")?.remove();
    let reply;
    try {
      reply = await (await request(address, body)).json();
    } catch (error) {
      await redraw();
      if (!form?.isConnected) throw error;
      form.append(Object.assign(document.createElement("p"), { className: "form-error", role: "alert", textContent: error.message }));
      return false;
    }
    document.getElementById("pair").close();
    if (reply.step) turnTo(reply.step);
    await redraw();
    say(reply.say);
    return true;
  }).catch(complain);
}

export function act(name, fields = {}, form = null) {
  const hasPositions = POSITIONS.some((key) => key in fields);
  return send(`/do/${name}`, JSON.stringify(hasPositions ? { ...fields, revision: revision() } : fields), form);
}

function fieldsOf(element) {
  const controls = element.matches("form") ? [...element.elements] : [element];
  const fields = {};
  for (const source of [element, ...controls.flatMap((control) => [...(control.selectedOptions ?? [])])]) {
    Object.assign(fields, JSON.parse(source.dataset.with ?? "{}"));
  }
  for (const control of controls.filter((control) => control.name && control.type !== "radio")) {
    const value = control.type === "checkbox" && !control.checked ? "" : control.value;
    const [key, inner] = control.name.split(".");
    if (inner) fields[key] = { ...fields[key], [inner]: value };
    else fields[key] = key in fields ? [fields[key], value].flat() : value;
  }
  return fields;
}

function pointLists(form) {
  const side = form.querySelector("[data-lists]")?.value;
  if (side) for (const box of form.querySelectorAll("[list]")) box.setAttribute("list", `${side}-names`);
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("button[data-do], [data-step], [data-view], [data-copy]");
  if (!target || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const { step, show, view, copy } = target.dataset;
  if (step) go(step, show);
  else if (view) changeView(JSON.parse(view));
  else if (copy) navigator.clipboard.writeText(document.getElementById(copy).textContent).then(() => say("Copied."), complain);
  else act(target.dataset.do, fieldsOf(target));
});

document.addEventListener("input", ({ target }) => {
  if (target.matches("input[data-do]")) target.dataset.typing = "";
});

document.addEventListener("change", ({ target }) => {
  delete target.dataset.typing;
  if (target.matches("[data-do]")) act(target.dataset.do, fieldsOf(target));
  if (target.matches("[data-lists]")) pointLists(target.form);
});

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  if ((await act(form.dataset.do, fieldsOf(form), form)) && form.closest(".adding")) {
    // The form stays open and empty, for the next rule of its kind.
    for (const box of form.querySelectorAll("input")) box.value = "";
    form.querySelector("input")?.focus();
  }
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not([type=radio], [type=checkbox])");
  if (!(event.ctrlKey || event.metaKey) || isTyping || document.querySelector("dialog[open]")) return;
  const name = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
  if (!name) return;
  event.preventDefault();
  document.getElementById(name).click();
});
