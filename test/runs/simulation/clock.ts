import { setImmediate } from 'node:timers/promises';

const MAX_STEPS = 100_000;

/** Virtual time. Things happen one at a time, each after all that the last one set off. */
export class Clock {
  now = Date.UTC(2026, 0, 1);
  private readonly agenda: { time: number; happen: () => unknown }[] = [];

  get idle() {
    return this.agenda.length === 0;
  }

  /** Gives the function that cancels it. */
  after(delay: number, happen: () => unknown) {
    const entry = { time: this.now + delay, happen };
    this.agenda.splice(this.agenda.findLastIndex(({ time }) => time <= entry.time) + 1, 0, entry);
    return () => {
      if (this.agenda.includes(entry)) this.agenda.splice(this.agenda.indexOf(entry), 1);
    };
  }

  async runOut() {
    for (let steps = 0; this.agenda.length > 0; steps += 1) {
      if (steps === MAX_STEPS) throw new Error('The schedule never comes to rest.');
      const { time, happen } = this.agenda.shift()!;
      this.now = time;
      happen();
      await setImmediate();
    }
  }
}
