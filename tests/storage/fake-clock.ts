/**
 * A lease's `Clock` that moves only when someone sleeps on it. A sleep waits for the repeating
 * timers that fall due, so what they do is done when it returns.
 */
export function fakeClock() {
  const start = Date.UTC(2030, 0, 1);
  const timers = new Set();
  let elapsed = 0;
  return {
    date: () => start + elapsed,
    elapsed: () => elapsed,
    async sleep(milliseconds) {
      const end = elapsed + Math.ceil(milliseconds);
      while (true) {
        const [next] = [...timers].sort((a, b) => a.due - b.due);
        if (!next || next.due > end) break;
        elapsed = Math.max(elapsed, next.due);
        next.due += next.interval;
        await next.act();
      }
      elapsed = Math.max(elapsed, end);
    },
    repeat(interval, act) {
      const timer = { interval, act, due: elapsed + interval };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    /** The timers that are set now never fire again, as in a process that has been frozen. */
    freezeTimers: () => timers.clear(),
  };
}
