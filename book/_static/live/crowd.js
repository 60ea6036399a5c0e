// Many cells that search at once, a little in each frame.
{
  const { Swimmer, eggField, search } = globalThis.Model;
  const { cross, mix, unit } = globalThis.Vectors;
  const { searchTime } = globalThis.parameters;
  const DT = 0.01; // s, as in the races of the chapters
  const SLICE = 0.5; // s of swimming between two points of a trail
  const PACE = 40; // s of swimming in a second, if the machine keeps up
  const BUDGET = 22; // ms of computing in a frame

  const randomDirection = (random) => {
    const [z, angle] = [2 * random() - 1, 2 * Math.PI * random()];
    return [Math.sqrt(1 - z * z) * Math.cos(angle), Math.sqrt(1 - z * z) * Math.sin(angle), z];
  };
  const startOnSphere = (distance, random) => {
    const center = mix(distance, randomDirection(random), 0, [0, 0, 0]);
    const axis = randomDirection(random);
    return { center, axis, normal: unit(cross(axis, randomDirection(random))) };
  };

  class Crowd {
    // `newStrategy()` makes the strategy of one cell. `options` go to each Swimmer and Trail.
    constructor(size, distance, newStrategy, random, { field = eggField, ...options } = {}) {
      Object.assign(this, { size, distance, field, time: 0, goal: 0 });
      this.cells = Array.from({ length: size }, (_, k) => {
        const start = startOnSphere(distance, random);
        const swimmer = new Swimmer(start, field, random, { dt: DT, ...options });
        const trail = new globalThis.Trail(swimmer, {
          bearing: 2 * Math.PI * k / size,
          ...options,
        });
        return { swimmer, trail, strategy: newStrategy() };
      });
    }

    get arrived() {
      return this.cells.filter(({ swimmer }) => swimmer.end === "found").length;
    }

    get done() {
      return this.time >= searchTime;
    }

    swimOn() {
      this.time += SLICE;
      for (const { swimmer, strategy, trail } of this.cells) {
        if (swimmer.end) continue;
        search(swimmer, strategy, this.time);
        trail.mark();
      }
    }

    // One frame's work, for crowds that keep the same time. Infinite `seconds` mean full speed.
    static advance(crowds, seconds) {
      const [first] = crowds;
      const deadline = performance.now() + BUDGET;
      first.goal += PACE * seconds;
      while (first.time < first.goal && !first.done && performance.now() < deadline) {
        for (const crowd of crowds) crowd.swimOn();
      }
      first.goal = Math.min(first.goal, first.time); // a slow machine does not catch up later
    }
  }

  globalThis.Crowd = Crowd;
}
