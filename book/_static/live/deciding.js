// The cell that waits for evidence, `cn.best_known_strategy()`, and the gauge of that evidence.
// Each keeps the memory of one cell, and must be called once before each of that cell's steps.
{
  const { rule, gains } = globalThis.parameters;
  const NEEDLE_TIME = 0.55; // s, over which the gauge is smoothed
  const NEEDLE_REACH = 3;
  const CLEAR = 0.5; // the evidence that the gauge trusts; smoothing has removed some of the noise

  // How much the scent has faded, as a multiple of what noise would explain.
  const evidence = () => {
    let [rate, usual] = [0, 0];
    return ({ count, p, dt, steps }) => {
      if (steps === 0) return 0;
      usual ||= p;
      rate += (count - rate * dt) / rule.counting_time;
      usual += (p - usual) * dt / rule.memory_time;
      return (1 - usual / p) / (rule.caution * p * Math.sqrt(rate) + rule.floor);
    };
  };

  // It has the book's low and high gain, like the player of the game.
  const waitForEvidence = () => {
    const fading = evidence();
    let alarm = 0;
    return (swimmer) => {
      alarm += ((fading(swimmer) > 1) - alarm) * swimmer.dt / rule.delay;
      return alarm > 0.5 ? gains.high : gains.low;
    };
  };

  // Below −1 the needle reads "colder", and above 1 "warmer". Between them, noise could be the cause.
  // Once it reads "colder", it snaps over until the scent stops fading: no hand could follow a flicker.
  const gauge = () => {
    const fading = evidence();
    const limit = (x) => Math.min(Math.max(x, -NEEDLE_REACH), NEEDLE_REACH);
    let [smoothed, needle] = [0, 0];
    return (swimmer) => {
      smoothed += (limit(-fading(swimmer)) - smoothed) * swimmer.dt / NEEDLE_TIME;
      return needle = limit(smoothed / CLEAR - (needle < -1 ? 1 : 0));
    };
  };

  globalThis.Deciding = { NEEDLE_REACH, gauge, waitForEvidence };
}
