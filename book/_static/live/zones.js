// Chapter 3: the noise zone and the attraction zone, and a cell that swims through them.
globalThis.liveFigure(
  "zones",
  "Which zone does the gain move, and which the egg's content? " +
    "Find the least gain at which the attraction reaches all the way in. Then add the noise.",
  (figure) => {
    const { Swimmer, eggField, generator, search, startAt, zones } = globalThis.Model;
    const { egg, ring } = globalThis.Scenery;
    const { colors, searchTime } = globalThis.parameters;
    const START = { distance: 3000, angle: Math.PI / 2 }; // µm, and across the gradient
    const REACH = 6200; // µm, which holds the zones of the richest egg
    const SAMPLE = 0.25; // s between two points of the path
    const PACE = 30; // s of swimming in a second
    const REST = 60; // s of that clock, for which the whole path is shown
    const RINGS = {
      noise: { symbols: ["N", "S"], side: -1, fill: { alpha: 0.14 }, edge: { dash: [4, 4] } },
      attraction: {
        symbols: ["T", "A"],
        side: 1,
        fill: { color: colors.accent, alpha: 0.28 },
        edge: { color: colors.accent },
      },
    };

    figure.note = "The two zones around the egg, and a cell that starts across the gradient, " +
      `${START.distance / 1000} mm away.`;
    const map = figure.canvas(
      [1.5, 1],
      "The noise zone and the attraction zone, as two rings that overlap, and the path of a cell.",
    );
    let [found, path, clock, seed] = [{}, [], 0, 1];

    const swim = () => {
      const [richness, chosen] = [content(), gain()];
      const field = (x, y, z) => richness * eggField(x, y, z);
      const start = startAt(START.distance, START.angle, 0);
      const swimmer = new Swimmer(start, field, noisy() ? generator(seed++) : null);
      const trail = new globalThis.Trail(swimmer);
      while (!swimmer.end && swimmer.time < searchTime - SAMPLE / 2) {
        search(swimmer, () => chosen, swimmer.time + SAMPLE);
        trail.mark();
      }
      path = trail.points;
      return swimmer;
    };
    const anew = () => {
      found = zones(content(), gain());
      const { end, time } = swim();
      clock = time;
      const spans = Object.entries(found).map(([name, radii]) => {
        const span = radii.map((radius) => (radius / 1000).toFixed(1)).join(" to ");
        return span ? `The ${name} zone runs from ${span} mm.` : `There is no ${name} zone.`;
      });
      const fate = { found: `arrives after ${time.toFixed(0)} s`, escaped: "escapes" }[end];
      figure.say(
        `${spans.join(" ")} This cell ${fate ?? `has not arrived after ${searchTime} s`}.`,
      );
    };

    const contents = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100];
    const content = figure.slider("Egg's content", contents, 1, anew, (x) => `× ${x}`);
    const gains = [0, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 1.8, 2, 2.2, 3, 5, 10, 20];
    const gain = figure.slider("Gain", gains, 1, anew);
    const noisy = figure.checkbox("Noise", false, anew);
    figure.playButton();

    const drawZone = (radii, { symbols, side, fill, edge }) => {
      map.area(radii.flatMap(ring), fill);
      radii.forEach((radius, k) => {
        map.line(ring(radius), { width: 1, ...edge });
        map.text(symbols[k], [0, side * radius], { shift: [0, side > 0 ? -4 : 14], bold: true });
      });
    };

    figure.draw = () => {
      map.clear();
      map.plane([REACH, REACH]);
      for (const [name, style] of Object.entries(RINGS)) drawZone(found[name], style);
      const shown = path.slice(0, 1 + Math.ceil(clock / SAMPLE));
      map.line(shown, { width: 1.4, alpha: 0.45 }); // faint, so that the letters can be read
      egg(map);
      map.dots([shown.at(-1)], 3.5);
      map.scaleBar(1000);
      map.legend(
        Object.entries(RINGS).map(([name, { fill }]) => [`${name} zone`, {
          ...fill,
          alpha: 1.5 * fill.alpha,
          width: 10,
        }]),
      );
    };
    figure.advance = (seconds) => {
      clock += PACE * seconds;
      if (clock > path.length * SAMPLE + REST) clock = 0;
    };
    anew();
  },
);
