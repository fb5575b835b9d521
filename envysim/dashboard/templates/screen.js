// Draws the server's HTML in place, and sends back what the user does, in order.
// An event stays in the outbox until the server has seen it, so no rerun can drop one.
const shared = (window.envysim ??= {
  page: crypto.randomUUID(), outbox: [], count: 0, sent: 0, saved: 0, roots: new Map(),
});

function send() {
  const { page, visit, outbox, saved } = shared;
  shared.post?.("mail", { page, visit, events: outbox, saved, sent: ++shared.sent });
}

function emit(edits) {
  shared.outbox = [...shared.outbox, { number: ++shared.count, edits }];
  document.documentElement.dataset.envysim = "busy";
  send();
}

const textOf = (field) => (field.type === "checkbox" ? (field.checked ? "yes" : "") : field.value);
const isUnseen = (field) =>
  shared.outbox.some(({ edits }) => edits.some(([id]) => id === field.dataset.id));

function commit(field) {
  if (!field?.isTyped) return;
  field.isTyped = false;
  emit([[field.dataset.id, textOf(field)]]);
}

// Nodes are kept wherever they can be, and with them the focus and any half-typed text.
function morph(old, fresh) {
  const keyOf = (node) => node.nodeName + (node.dataset?.id ?? node.dataset?.key ?? "");
  const spare = new Map();
  for (const node of old.childNodes) {
    if (!spare.has(keyOf(node))) spare.set(keyOf(node), []);
    spare.get(keyOf(node)).push(node);
  }
  const pairs = [...fresh.childNodes].map((node) => [spare.get(keyOf(node))?.shift(), node]);
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  let next = old.firstChild;
  for (const [kept, node] of pairs) {
    if (kept === next && kept) next = next.nextSibling;
    else old.insertBefore(kept ?? node, next);
    if (kept) update(kept, node);
  }
}

function update(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  const isField = node.matches("input, select");
  if (isField && (node.isTyped || isUnseen(node))) return;
  const { value, checked } = fresh;
  const before = node.value;
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const wanted = fresh.getAttribute(name);
    if (name === "open" || node.getAttribute(name) === wanted) continue;
    if (wanted === null) node.removeAttribute(name);
    else node.setAttribute(name, wanted);
  }
  if (fresh.hasAttribute("data-faulty")) node.open = true;
  morph(node, fresh);
  if (isField && node.value !== value) node.value = value;
  if (node.type === "checkbox") node.checked = checked;
  // Text that appears under the cursor is selected, so that typing replaces it and never joins it.
  if (node.type === "text" && value !== before && node.matches(":focus")) node.select();
}

function draw() {
  if (shared.isPressing) return; // a button must not move between the press and the click
  for (const [root, html] of shared.roots) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    if (root.isConnected) morph(root, fresh.content);
    else shared.roots.delete(root);
  }
  const isIdle = !shared.isBusy && !shared.outbox.length;
  document.documentElement.dataset.envysim = isIdle ? "idle" : "busy";
}

function release() {
  setTimeout(() => { shared.isPressing = false; draw(); });
}

function neighbour(field, down, across) {
  const cell = field.closest("td");
  const row = cell?.closest("table").rows[cell.parentElement.rowIndex + down];
  return row?.cells[cell.cellIndex + across]?.querySelector("input[type=text]");
}

function paste(event) {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!event.target.closest("td") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const edits = [];
  text.split(/\r?\n/).forEach((line, down) => line.split("\t").forEach((value, across) => {
    const field = neighbour(event.target, down, across);
    if (field) Object.assign(field, { value, isTyped: false });
    if (field || value.trim()) edits.push([field?.dataset.id ?? "", value]);
  }));
  emit(edits);
}

function press(event) {
  const field = event.target;
  if (field.type !== "text") return;
  if (event.key === "Enter") {
    commit(field);
    neighbour(field, event.shiftKey ? -1 : 1, 0)?.select();
    neighbour(field, event.shiftKey ? -1 : 1, 0)?.focus();
  } else if (event.key === "Escape") {
    field.isTyped = false;
    draw();
  }
}

function listen(root) {
  root.addEventListener("input", ({ target }) => {
    target.isTyped = true;
    if (target.matches("select[data-adds]")) {
      const field = target.previousElementSibling;
      field.value = [field.value.trim(), target.value].filter(Boolean).join(", ");
      Object.assign(target, { value: "", isTyped: false });
      commit(Object.assign(field, { isTyped: true }));
    } else if (target.type !== "text") commit(target);
  });
  root.addEventListener("focusout", ({ target }) => commit(target));
  root.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-id]");
    if (!button) return;
    for (const each of shared.roots.keys()) commit(each.getRootNode().activeElement);
    emit([[button.dataset.id, ""]]);
  });
  root.addEventListener("pointerdown", ({ target }) => {
    shared.isPressing = !target.closest("select");
  });
  root.addEventListener("paste", paste);
  root.addEventListener("keydown", press);
  // Streamlit cannot see that a field has the focus, and would take letters for its shortcuts.
  for (const name of ["keydown", "keyup", "keypress"]) {
    root.addEventListener(name, (event) => event.stopPropagation());
  }
}

function save({ number, name, content }) {
  if (number <= shared.saved) return;
  shared.saved = number;
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function start() {
  for (const name of ["pointerup", "pointercancel", "blur"]) window.addEventListener(name, release);
  window.addEventListener("beforeunload", (event) => {
    const fields = [...shared.roots.keys()].map((root) => root.getRootNode().activeElement);
    if (shared.outbox.length || fields.some((field) => field?.isTyped)) event.preventDefault();
  });
  shared.timer = setInterval(() => (shared.outbox.length || shared.isBusy) && send(), 2000);
}

export default function ({ data, parentElement, setStateValue }) {
  if (!shared.timer) start();
  const root = parentElement.querySelector(".screen");
  if (!root.isHeard) listen(Object.assign(root, { isHeard: true }));
  shared.roots.set(root, data.html);
  if (data.drawing) {
    shared.post = setStateValue;
    // Streamlit's own way to set the address adds a step, and Back would lead to a new visit.
    if (shared.visit !== data.visit) history.replaceState(history.state, "", `?visit=${data.visit}`);
    shared.visit = data.visit;
    // The header comes last, so the whole page is that of this drawing.
    if (data.page === shared.page) {
      shared.outbox = shared.outbox.filter(({ number }) => number > data.seen);
    }
    shared.isBusy = data.busy;
    data.saves.forEach(save);
    if ((data.busy || data.saves.length) && data.drawing !== shared.drawing) setTimeout(send, 50);
    shared.drawing = data.drawing;
  }
  draw();
}
