// Server-sent events. EventSource cannot send a token, so this reads them itself.
"use strict";

// Calls `on[name]` with each event's message, and `on.problem` also if the stream cannot be opened.
// It resumes after the last id, and rests while the page is hidden, as a browser has few connections to a host.
// Returns the function that ends it.
function listen(path, headers, on) {
  let line, lastId, ended = false;
  const rest = () => document.hidden && line?.abort();
  async function read() {
    line = new AbortController();
    const response = await fetch(path, { cache: "no-store", signal: line.signal, headers: { ...headers, ...(lastId && { "Last-Event-ID": lastId }) } });
    if (!response.ok) throw { status: response.status, problem: await response.json().catch(() => undefined) };
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let unread = "", piece; !(piece = await reader.read()).done && !ended; ) {
      const events = (unread + piece.value).split("\n\n");
      unread = events.pop();
      for (const event of events) {
        const fields = new Map(event.split("\n").map((text) => text.split(/: (.*)/s, 2)));
        lastId = fields.get("id") ?? lastId;
        if (fields.has("data")) own(on, fields.get("event"))?.(JSON.parse(fields.get("data")));
      }
    }
  }
  (async () => {
    while (!ended) {
      const fault = document.hidden ? null : await read().catch((error) => (line.signal.aborted ? null : error));
      if (fault && !ended) on.problem(fault.problem?.detail ? fault.problem : { detail: "The exchange does not answer." });
      if (fault?.status === 401) return;
      await new Promise((resume) => setTimeout(resume, fault ? 2000 : 500));
    }
  })();
  document.addEventListener("visibilitychange", rest);
  return () => {
    ended = true;
    line?.abort();
    document.removeEventListener("visibilitychange", rest);
  };
}
