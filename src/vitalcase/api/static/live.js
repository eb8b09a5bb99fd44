// The live page: shows what the stream's socket sends, and connects again when the link drops.

import { call } from "./api.js";
import { attempt, byId, go } from "./dom.js";

const api = `/api/v1/streams/${byId("live").dataset.stream}`;
const RETRY_MS = 2000;
const LOST = "The link to the server is lost, so what is shown is old. Connecting again…";
const REFUSED = 1008;
let leaving = false;
let newest = "";

const held = () => byId("hold").ariaPressed === "true";

function warn(text) {
  Object.assign(byId("link"), { textContent: text, hidden: !text });
  byId("live").classList.toggle("old", Boolean(text));
}

function show(html) {
  newest = html;
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const old of document.querySelectorAll("#live details[id]")) {
    fresh.getElementById(old.id)?.toggleAttribute("open", old.open);
  }
  byId("now").replaceWith(fresh.getElementById("now"));
  const focused = document.activeElement.closest("#why details[id]")?.id;
  if (!held()) {
    byId("why").replaceWith(fresh.getElementById("why"));
    if (focused) byId(focused)?.querySelector("summary").focus({ preventScroll: true });
  }
  // A screen reader hears the verdict only when it changes.
  const verdict = byId("verdict").textContent;
  if (byId("spoken").textContent !== verdict) byId("spoken").textContent = verdict;
}

function leave(assessmentId) {
  if (leaving) return;
  leaving = true;
  if (assessmentId) go(`/assessments/${assessmentId}`, "The stream has ended, and is stored.");
  else go("/live", "The stream had no samples, so nothing was stored.");
}

function connect() {
  const socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}${api}/socket?view=page`);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type === "page") {
      show(message.html);
      warn("");
    } else if (message.type === "ended") leave(message.assessment_id);
    else if (message.type === "error") warn(message.error.message);
  };
  socket.onclose = ({ code }) => {
    // The person was erased, or the sign-in has ended: nothing of them stays on the screen.
    if (code === REFUSED) {
      for (const part of [byId("live"), byId("spoken"), byId("end").parentElement]) part.hidden = true;
      return;
    }
    if (leaving) return;
    if (byId("link").hidden) warn(LOST);
    setTimeout(connect, RETRY_MS);
  };
}

byId("hold").onclick = () => {
  byId("hold").ariaPressed = String(!held());
  if (newest) show(newest);
};
byId("end").onsubmit = (event) => {
  event.preventDefault();
  if (!confirm("End this stream? Its device cannot add to it afterwards.")) return;
  attempt(event.target, async () => leave((await call("POST", `${api}/end`)).assessment_id));
};
connect();
