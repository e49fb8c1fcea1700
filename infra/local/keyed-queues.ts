import { createGate } from '../../shared/core/parallel';

/** Runs the tasks of one key in turn, and those of different keys side by side. */
export class KeyedQueues {
  private readonly last = new Map<string, Promise<void>>();
  private readonly gate: ReturnType<typeof createGate>;

  constructor(width: number) {
    this.gate = createGate(width);
  }

  /** The task must not reject. */
  add(key: string, task: () => Promise<void>): void {
    const earlier = this.last.get(key) ?? Promise.resolve();
    this.last.set(
      key,
      earlier.then(() => this.gate(task)),
    );
  }

  async drained(): Promise<void> {
    await Promise.all(this.last.values());
  }
}
