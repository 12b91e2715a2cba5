// Watches the teacher's view and answers the quiz. Whatever comes from the host is set as text, never as markup.
"use strict";

const POLL_MS = 250;
const byId = (id) => document.getElementById(id);
const view = byId("view");

let token = sessionStorage.getItem("token");
let state = null;
let picture = { number: 0, bitmap: null };
let shownQuestion = null;
// The place that was tapped. Its picture and overlay stay until it is sent or taken back.
let tap = null;

async function ask(path, body) {
  const options = { headers: { Authorization: `Bearer ${token}` }, signal: AbortSignal.timeout?.(10000) };
  const response = await fetch(path, body ? { ...options, method: "POST", body: JSON.stringify(body) } : options);
  if (!response.ok) throw response.status;
  return response;
}

function complain(text) {
  byId("trouble").textContent = text;
  view.classList.toggle("stale", text !== "");
}

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// A place is from the picture's middle in half heights, y up.
const inPixels = ([x, y]) => [(view.width * (1 + x)) / 2, (view.height * (1 - y)) / 2];

function drawLabel(pen, text, [x, y], taken) {
  const [width, height] = [Math.min(pen.measureText(text).width + 10, view.width), 28];
  const places = [14, 48, 84, 120].flatMap((away) => [
    [x + away, y - away - height], [x - away - width, y - away - height], [x + away, y + away], [x - away - width, y + away],
  ]);
  const isFree = ([left, top]) =>
    left >= 0 && top >= 0 && left + width <= view.width && top + height <= view.height &&
    taken.every((other) => left > other.left + other.width || left + width < other.left || Math.abs(top - other.top) > height);
  const [left, top] = places.find(isFree) ?? places[0];
  taken.push({ left, top, width });
  pen.stroke(new Path2D(`M${x} ${y}L${left > x ? left : left + width} ${top + height / 2}`));
  pen.fillStyle = "black";
  pen.fillRect(left, top, width, height);
  pen.fillStyle = pen.strokeStyle;
  pen.fillText(text, left + 5, top + 21, width - 10);
}

function draw() {
  const { bitmap, overlay } = tap ?? { bitmap: picture.bitmap, overlay: state.overlay };
  const [pen, { marks, pointer, sides }, taken] = [view.getContext("2d"), overlay, []];
  pen.clearRect(0, 0, view.width, view.height);
  if (bitmap) pen.drawImage(bitmap, 0, 0);
  Object.assign(pen, { font: "20px system-ui, sans-serif", lineWidth: 2, strokeStyle: "#ffe26e", fillStyle: "#ffc45c" });
  sides?.forEach((letter, side) => pen.fillText(letter, side ? view.width - 22 : 8, view.height / 2));
  const ring = ([x, y], radius) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
  };
  for (const [places, text] of [...marks, ...(tap ? [[[tap.at], "Your answer"]] : [])].filter(([places]) => places.length)) {
    const points = places.map(inPixels);
    pen.stroke(new Path2D(`M${points.join("L")}`));
    ring(points.at(-1), 4);
    if (text) drawLabel(pen, text, points.at(-1), taken);
  }
  Object.assign(pen, { strokeStyle: "#73ffb3", lineWidth: 3 });
  if (pointer) ring(inPixels(pointer), 12);
}

function controlsFor({ id, question }) {
  const reply = (answer) => (event) => {
    event.preventDefault();
    ask("/answer", { card: id, ...answer() }).catch(() => complain("Your answer did not arrive. Try again."));
  };
  if (question.kind === "choice") {
    return question.options.map((text) => element("button", { textContent: text, onclick: reply(() => ({ text })) }));
  }
  const field = element("input", { id: "typed", maxLength: 200, autocomplete: "off", ariaLabel: "Its name" });
  const isPointing = question.kind === "point";
  const send = element("button", { id: "send", textContent: "Answer", disabled: true });
  send.onclick = reply(() => (isPointing ? { tap: [tap.at, tap.overlay.camera] } : { text: field.value }));
  field.oninput = () => (send.disabled = !field.value.trim());
  const undo = element("button", { type: "button", textContent: "Back to the teacher's view" });
  undo.onclick = () => ([tap, send.disabled] = [null, true]);
  return isPointing ? [element("p", { textContent: "Tap it in the picture, which then holds still." }), send, undo] : [field, send];
}

function showCard() {
  const { card, verdict, overlay } = state;
  byId("place").textContent = card ? `${card.lesson} · step ${card.place[0]} of ${card.place[1]}` : "The teacher's view";
  byId("title").textContent = card?.title ?? "";
  byId("text").textContent = card?.text ?? "";
  byId("prompt").textContent = card?.question?.prompt ?? "";
  byId("warnings").textContent = overlay.warnings.join("\n");
  // Built only once for a question, so that what is being typed stays.
  const question = JSON.stringify([card?.id, card?.question]);
  if (question !== shownQuestion) {
    [shownQuestion, tap] = [question, null];
    byId("reply").replaceChildren(...(card?.question ? controlsFor(card) : []));
  }
  byId("reply").hidden = Boolean(verdict);
  if (verdict) tap = null;
  const outcome = verdict?.is_right ? "Right." : `Not quite.${verdict?.solution ? ` The answer is: ${verdict.solution}` : ""}`;
  byId("verdict").textContent = verdict ? `${outcome}\n${verdict.feedback}` : "";
  byId("verdict").className = verdict?.is_right ? "right" : "";
}

async function watch() {
  while (token) {
    try {
      state = await (await ask("/state")).json();
      if (state.overlay.picture !== picture.number && state.overlay.picture > 0) {
        picture = { number: state.overlay.picture, bitmap: await createImageBitmap(await (await ask("/picture")).blob()) };
      }
      [byId("door").hidden, byId("class").hidden] = [true, false];
      complain("");
      showCard();
      draw();
    } catch (status) {
      complain(status === 401 ? "The class has started afresh. Join it again." : "The teacher cannot be reached. Trying again…");
      if (status === 401) token = null;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  [byId("door").hidden, byId("class").hidden] = [false, true];
}

view.onclick = (event) => {
  if (state?.card?.question?.kind !== "point" || state.verdict || !picture.bitmap) return;
  const at = [(2 * event.offsetX) / view.clientWidth - 1, 1 - (2 * event.offsetY) / view.clientHeight];
  tap = { bitmap: picture.bitmap, overlay: state.overlay, ...tap, at };
  byId("send").disabled = false;
  draw();
};

byId("door").onsubmit = async (event) => {
  event.preventDefault();
  byId("join").disabled = true;
  try {
    ({ token } = await (await ask("/join", { name: byId("name").value, code: byId("code").value })).json());
    sessionStorage.setItem("token", token);
    watch();
  } catch (status) {
    complain(status === 403 ? "The class code is wrong." : "The teacher cannot be reached.");
  }
  byId("join").disabled = false;
};

watch();
byId("code").value = decodeURIComponent(location.hash.slice(1));
