// Requests to the gateway.

import { redraw } from "./frame.js";
import { token } from "./token.js";

const PATIENCE_MS = 30_000;
const RETRY_MS = 5000;

/** The gateway answered, and said no. */
export class Refusal extends Error {
  /** @param {number} status @param {any} body */
  constructor(status, body) {
    super(body?.error ?? `the gateway answered with status ${status}`);
    this.status = status;
    this.body = body;
  }
}

/** @param {string} path Below api/v1. @param {RequestInit} [options] */
export async function request(path, options) {
  const headers = new Headers(options?.headers);
  const secret = token();
  // No real token has other characters, and fetch would throw on some of them.
  if (secret && /^[!-~]+$/.test(secret)) headers.set("Authorization", `Bearer ${secret}`);
  const response = await fetch(`api/v1/${path}`, { ...options, headers });
  if (response.ok) return response;
  throw new Refusal(response.status, await response.json().catch(() => null));
}

/** @param {string} path @param {RequestInit} [options] */
export async function json(path, options) {
  return (await request(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options })).json();
}

/** @param {unknown} error */
export function causeOf(error) {
  return error instanceof Refusal ? error.message : "the gateway did not answer";
}

/**
 * Something that is fetched again whenever its key changes, one request at a time.
 * @template T
 */
export class Remote {
  /** @type {T | undefined} */
  value;
  /** Why the last request failed. @type {string | undefined} */
  error;
  #key = "";
  #isLoading = false;

  /** @param {unknown[]} keyParts @param {() => Promise<T>} load */
  async follow(keyParts, load) {
    const key = JSON.stringify(keyParts);
    if (this.#isLoading || key === this.#key) return;
    [this.#key, this.#isLoading] = [key, true];
    try {
      [this.value, this.error] = [await load(), undefined];
    } catch (error) {
      this.error = causeOf(error);
      setTimeout(() => (this.#key = ""), RETRY_MS);
    }
    this.#isLoading = false;
    redraw();
  }
}
