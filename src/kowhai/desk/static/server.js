// Asking the desk's server. A refusal becomes an Error, whose `answer` holds any details.

export async function ask(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The desk cannot be reached. Is it still running?");
  });
  if (response.ok) return response;
  const isJson = response.headers.get("content-type")?.includes("json");
  const answer = isJson ? await response.json() : { error: await response.text() };
  throw Object.assign(new Error(answer.error ?? answer.refusal ?? ""), { answer });
}

export async function post(address, content) {
  const headers = { "content-type": "application/json" };
  return (await ask(address, { method: "POST", headers, body: JSON.stringify(content) })).json();
}

// Shows how a piece of work stands: "loading", "problem" or, by default, plainly.
export function say(element, text, state = "") {
  element.textContent = text;
  for (const each of ["loading", "problem"]) element.classList.toggle(each, each === state);
}
