// The rounds of the game, without their pictures, so that a test can play them.
{
  const { Swimmer, eggField, generator, startAt } = globalThis.Model;
  const { gains } = globalThis.parameters;
  const DT = 0.01; // s
  const COLDER = -1; // on the gauge

  // A search takes minutes, so the game runs fast, and would magnify a player's reaction time.
  // So whenever the needle enters or leaves "colder", it all but stops for a moment.
  const MOMENT = 0.45; // s
  const SLOW_PACE = 0.15;

  // `pace` is the seconds of swimming in one of the player's, and `duration` is in the player's.
  // The start's angle Ψ to the egg lies between the two `angles`.
  const LEVELS = [
    { distance: 2000, angles: [2.2, 2.6], noise: false, map: true, pace: 2, duration: 25 },
    { distance: 2500, angles: [1.9, 2.6], noise: false, map: false, pace: 3, duration: 30 },
    { distance: 4150, angles: [0.5, 2], noise: true, map: false, pace: 16, duration: 39 },
  ];

  class Round {
    // `seed` sets the start. With another `attempt`, only the molecules differ.
    constructor(level, seed, attempt = 0) {
      const [least, most] = level.angles;
      const start = startAt(level.distance, least + (most - least) * generator(seed)(), 0);
      const random = level.noise ? generator(1000 * seed + attempt) : null;
      Object.assign(this, { level, seed, needle: 0, clock: 0, goal: 0, slowUntil: 0 });
      this.swimmer = new Swimmer(start, eggField, random, { dt: DT });
      this.trail = new globalThis.Trail(this.swimmer);
      this.gauge = globalThis.Deciding.gauge();
    }

    get colder() {
      return this.needle < COLDER;
    }

    get won() {
      return this.swimmer.end === "found";
    }

    get over() {
      return Boolean(this.swimmer.end) || this.clock >= this.level.duration;
    }

    // Let `seconds` of the player's time pass.
    play(seconds, gain) {
      const before = this.clock;
      this.goal += seconds;
      while (this.clock < this.goal && !this.over) {
        const wasColder = this.colder;
        this.needle = this.gauge(this.swimmer);
        this.swimmer.step(gain);
        if (this.colder !== wasColder) this.slowUntil = this.clock + MOMENT;
        this.clock += DT / (this.clock < this.slowUntil ? SLOW_PACE : this.level.pace);
      }
      if (this.clock === before) return;
      this.trail.mark();
      this.trail.points.at(-1).clock = this.clock;
    }

    // How often a player wins from the same start, who holds the button while `holds(round)`.
    winsOf(holds, tries) {
      const rounds = Array.from(
        { length: tries },
        (_, k) => new Round(this.level, this.seed, k + 1),
      );
      for (const round of rounds) {
        while (!round.over) round.play(0.1, holds(round) ? gains.high : gains.low);
      }
      return rounds.filter((round) => round.won).length;
    }
  }

  globalThis.Rounds = { LEVELS, Round };
}
