// Requests to the server. A refusal becomes an Error with the server's own sentence.

async function request(path, options) {
  let response;
  try {
    response = await fetch(`/api/${path}`, options);
  } catch {
    throw new Error("The server does not answer, so nothing more is saved. Start statecls review again.");
  }
  if (!response.ok) {
    const error = new Error((await response.json()).error);
    error.isStale = response.status === 409;
    throw error;
  }
  return response;
}

export function address(path, query) {
  return `${path}?${new URLSearchParams(query)}`;
}

export async function getJson(path) {
  return (await request(path)).json();
}

export async function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

/** A JSON header, with the array that follows it as `values`. */
export async function getBinary(path, ArrayType) {
  const buffer = await (await request(path)).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  return { ...header, values: new ArrayType(buffer, 4 + length) };
}
