// The link to the service, and the run so far.

import { completed } from "./restart.js";

const FRAME_GAP = 250; // ms after one frame is drawn before the next is asked for
const RETRY = 500;
const PATIENCE = 5000;

/** How many of the rows, which are in order of time, pass a test that the earliest pass. */
function countWhile(rows, passes) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(rows[middle][0])) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Store {
  frame = null;
  received = -Infinity;
  series = {};
  rows = [];
  version = undefined; // of the programme's rows
  connection = 0;
  #socket = null;
  #restarted = false;

  constructor(onFrame, onUnsent) {
    this.onFrame = onFrame;
    this.onUnsent = onUnsent;
    this.#connect();
  }

  get connected() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  /** Seconds since the service last spoke, as far as this browser knows. */
  get age() {
    return this.frame ? this.frame.age + (performance.now() - this.received) / 1000 : Infinity;
  }

  /**
   * Returns whether the order left. It carries the time that this page last showed, so one from a
   * frozen page expires.
   */
  order(action, details = {}) {
    if (!this.connected) {
      this.onUnsent();
      return false;
    }
    const seen = this.frame?.health.time;
    this.#socket.send(JSON.stringify({ ...details, action, run: this.frame?.run, seen }));
    return true;
  }

  /**
   * A series between two times. Its `key` changes when its rows do, `column` gives one by name, and
   * `tail` gives a plot's tail that reaches so many rows back.
   */
  table(name, from, to) {
    const { columns, rows } = this.series[name];
    const [start, end] = [countWhile(rows, (time) => time < from), countWhile(rows, (time) => time <= to)];
    const last = rows[end - 1]?.[0];
    const column = (wanted) => {
      const at = columns.indexOf(wanted);
      return rows.slice(start, end).map((row) => row[at] ?? null);
    };
    const tail = (reach, ...rest) =>
      end - start > reach ? { from: rows[end - 1 - reach][0], to: last, rest: [this.frame.run, ...rest] } : undefined;
    return { key: [this.frame.run, end - start, last], last, column, tail };
  }

  #connect() {
    const scheme = location.protocol === "https:" ? "wss" : "ws";
    const socket = new WebSocket(`${scheme}://${location.host}/socket`);
    let watchdog;
    const giveUp = () => {
      clearTimeout(watchdog);
      socket.onclose = socket.onmessage = null;
      socket.close();
      setTimeout(() => this.#connect(), RETRY);
    };
    const ask = () => {
      if (socket.readyState !== WebSocket.OPEN) return;
      const seen = Object.entries(this.series).map(([name, { rows }]) => [name, rows.at(-1)?.[0]]);
      socket.send(JSON.stringify({ run: this.frame?.run, programme: this.version, ...Object.fromEntries(seen) }));
      watchdog = setTimeout(giveUp, PATIENCE); // Wi-Fi can drop without closing anything
    };
    socket.onopen = ask;
    socket.onclose = giveUp;
    socket.onmessage = (message) => {
      const frame = JSON.parse(message.data);
      if (frame.unsent) return this.onUnsent();
      clearTimeout(watchdog);
      const began = performance.now();
      try {
        this.#take(frame);
      } finally {
        // However slow the drawing, the page stays free for the stop button most of the time.
        setTimeout(ask, Math.max(FRAME_GAP, 2 * (performance.now() - began)));
      }
    };
    this.#socket = socket;
    this.connection += 1;
  }

  #take(frame) {
    if (!frame.run) return; // the server has yet to hear from the service
    const fresh = frame.run !== this.frame?.run;
    const newServer = !fresh && frame.server !== this.frame.server;
    for (const [name, { columns, rows }] of Object.entries(frame.series)) {
      const had = fresh ? [] : this.series[name].rows;
      // A row without values breaks the lines, so that none is drawn across the time that was missed.
      if (newServer && had.length) had.push([had.at(-1)[0] + 1e-6]);
      let all = rows.length ? had.concat(rows) : had;
      const half = frame.about.most / 2;
      while (all.length > 2 * half) all = all.filter((row, at) => at >= half || at % 2 === 0);
      this.series[name] = { columns: fresh || rows.length ? columns : this.series[name].columns, rows: all };
    }
    if (fresh || frame.programme) ({ rows: this.rows = [], version: this.version } = frame.programme ?? {});
    for (const event of frame.events) event.server = frame.server;
    this.#restarted = !fresh && (this.#restarted || newServer);
    this.frame = this.#restarted ? completed(frame, this.frame) : frame;
    this.received = performance.now();
    this.onFrame(fresh);
  }
}
