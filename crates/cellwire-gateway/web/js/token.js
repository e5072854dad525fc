// The gateway's token, kept in the browser's storage.

// A proxy may serve several gateways under one origin.
const KEY = `cellwire.token:${location.pathname.replace(/index\.html$/, "")}`;

/** Stands in where the browser refuses storage. @type {string | null} */
let unstored = null;

export function token() {
  try {
    return unstored ?? localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

/** @param {string | null} value Null forgets it. */
export function setToken(value) {
  unstored = null;
  try {
    if (value) localStorage.setItem(KEY, value);
    else localStorage.removeItem(KEY);
  } catch {
    unstored = value;
  }
}

/** Takes the token out of a link that the program printed. Returns whether there was one. */
export function takeTokenFromAddress() {
  const given = /^#token=(.*)/.exec(location.hash)?.[1];
  if (given === undefined) return false;
  history.replaceState(null, "", location.pathname + location.search);
  setToken(given.replace(/%([2-7][\da-f])/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16))));
  return true;
}
