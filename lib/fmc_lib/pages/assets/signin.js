// Signing in. The token stays in this page's memory, and goes only to its service.
"use strict";

// `open` gets the session: the caller's `name` and `role`, `read`, `write` and `listen`, and a `banner` to show.
function signIn(open) {
  const token = input("token", { type: "password", required: "" }), fault = h("div");
  async function enter() {
    try {
      const calls = callsWith(token.value.trim()), caller = await calls.read("v1/caller");
      const banner = h("div", { class: "caption who" }, `Signed in as ${caller.name}.`, button("Sign out", () => location.reload()));
      if (token.isConnected) await open({ ...caller, ...calls, banner });
    } catch (error) {
      fill(fault, warning(`Not signed in: ${error.message}`));
    }
  }
  fill(main, section("sign-in", "Sign in", form(enter, controls(field("Your token from this exchange", token), submit("Sign in"))), fault));
  token.focus();
}
