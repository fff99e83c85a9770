// Changing the page to new HTML in place, so that focus, scrolling, open sections and half-typed text survive.

/** Make the children of `element` match the HTML, which comes from our own server and is escaped there. */
export function morph(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  morphChildren(element, template.content);
}

function morphChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  const wantedIds = new Set(wanted.map((node) => node.id));
  const byId = new Map();
  for (const child of [...old.children].filter((child) => child.id)) {
    if (wantedIds.has(child.id)) byId.set(child.id, child);
    else child.remove();
  }
  let next = old.firstChild;
  for (const node of wanted) {
    const match = node.id ? byId.get(node.id) : alikeFrom(next, node);
    if (match?.nodeName !== node.nodeName) {
      old.insertBefore(node, next);
      continue;
    }
    // Moving an element takes its focus away, so what is stale before it is dropped first.
    while (next && next !== match && !next.id) next = removed(next);
    if (match === next) next = next.nextSibling;
    else old.insertBefore(match, next);
    morphNode(match, node);
  }
  while (next) next = removed(next);
}

/** The old node that can stand for a new one without an id: the next, or the one after a gap of white space. */
function alikeFrom(next, node) {
  const candidate = node instanceof Element && next instanceof Text ? next.nextSibling : next;
  return candidate && !candidate.id && candidate.classList?.[0] === node.classList?.[0] ? candidate : null;
}

function removed(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}

function morphNode(old, fresh) {
  if (!(old instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  // The fields of a form are the user's until it is sent. Other controls show a setting, which is the server's.
  const showsSetting = old.matches("input, select") && !old.form && old.type !== "file";
  const isTyping = old === document.activeElement && old.matches("[type=search], [data-typing]");
  const { value, checked, selectedIndex } = fresh;
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open" && name !== "data-typing") old.removeAttribute(name);
  }
  for (const { name, value: setting } of fresh.attributes) {
    const isUsers = name === "list" && old.form;
    if (old.getAttribute(name) !== setting && !isUsers) old.setAttribute(name, setting);
  }
  morphChildren(old, fresh);
  if (!showsSetting || isTyping) return;
  if (old.matches("select")) old.selectedIndex = selectedIndex;
  else if (old.matches("[type=radio], [type=checkbox]")) old.checked = checked;
  else if (old.value !== value) old.value = value;
}
