// Calls to the page's own service.
"use strict";

async function ask(path, options = {}) {
  const response = await fetch(path, { cache: "no-store", ...options }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  const reason = answer?.problems?.join("\n") ?? answer?.detail ?? "The service does not answer.";
  throw Object.assign(new Error(reason), { status: response?.status });
}

// Draws again only on a change, so that the keyboard's focus is not lost for nothing.
function follow(path, milliseconds, draw) {
  const fault = h("div");
  let last;
  main.append(fault);
  (async function look() {
    try {
      const answer = await ask(path), text = JSON.stringify(answer);
      fill(fault);
      if (text !== last) draw(answer);
      last = text;
    } catch (error) {
      fill(fault, warning(error.message));
    }
    setTimeout(look, milliseconds);
  })();
}

// `crypto.randomUUID` is missing from pages that come over plain HTTP.
const randomHex = (bytes) => Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (byte) => byte.toString(16).padStart(2, "0")).join("");

// Calls with a token, which stays in here.
function callsWith(token) {
  const headers = { Authorization: `Bearer ${token}` }, unanswered = new Map();
  // A write keeps its Idempotency-Key until the service has said what became of it, so a repeat counts once.
  // `body` is a message, or a file's {bytes, mark}, where the mark tells it from other files.
  async function write(method, path, body) {
    const content = body.bytes ?? JSON.stringify(body), request = `${method} ${path} ${body.mark ?? content}`;
    if (!unanswered.has(request)) unanswered.set(request, randomHex(16));
    const more = { "Idempotency-Key": unanswered.get(request), "Content-Type": body.bytes ? "application/octet-stream" : "application/json" };
    const answer = await ask(path, { method, body: content, headers: { ...headers, ...more } }).catch((error) => {
      const refused = error.status >= 400 && error.status < 500;
      if (refused) unanswered.delete(request);
      error.message = `${refused ? "Nothing was stored or changed." : "It may not have arrived. Sending it again is harmless."}\n${error.message}`;
      throw error;
    });
    // After another change, an old request is meant anew, and must not be answered from memory.
    unanswered.clear();
    return answer;
  }
  return { read: (path) => ask(path, { headers }), write, listen: (path, on) => listen(path, headers, on) };
}
