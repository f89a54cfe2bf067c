// The link to the service, and the run so far.

const FRAME_GAP = 200; // ms after one frame is drawn before the next is asked for
const RETRY = 500;
const PATIENCE = 5000;

export class Store {
  frame = null;
  received = -Infinity;
  series = {};
  #socket = null;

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

  /** An order carries the time that this page last showed, so one from a frozen page expires. */
  order(action, details = {}) {
    if (!this.connected) return this.onUnsent();
    const seen = this.frame?.health.time;
    this.#socket.send(JSON.stringify({ ...details, action, run: this.frame?.run, seen }));
  }

  /** A series between two times, as a function that gives a column by name. */
  table(name, from, to = Infinity) {
    const { columns, rows } = this.series[name];
    const kept = rows.filter((row) => row[0] >= from && row[0] <= to);
    return (column) => {
      const at = columns.indexOf(column);
      return kept.map((row) => row[at] ?? null);
    };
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
      socket.send(JSON.stringify({ run: this.frame?.run, ...Object.fromEntries(seen) }));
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
  }

  #take(frame) {
    const fresh = frame.run !== this.frame?.run;
    for (const [name, { columns, rows }] of Object.entries(frame.series)) {
      let all = fresh ? rows : this.series[name].rows.concat(rows);
      const half = frame.about.most / 2;
      while (all.length > 2 * half) all = all.filter((_, at) => at >= half || at % 2 === 0);
      this.series[name] = { columns, rows: all };
    }
    this.frame = frame;
    this.received = performance.now();
    if (frame.run) this.onFrame(fresh);
  }
}
