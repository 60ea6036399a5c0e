// The tour: one cell from close by, in slow motion, and the molecules that hit it.
globalThis.liveFigure(
  "swim",
  "Each ring is one molecule that hits the cell. Move the cell away from the egg.",
  (figure) => {
    const { Swimmer, concentration, generator } = globalThis.Model;
    const { scentColor, sperm, ring } = globalThis.Scenery;
    const { cell, colors } = globalThis.parameters;
    const SLOW = 12; // times slower than life
    const DT = 0.001; // s, short enough for smooth motion
    const MEMORY = 1; // s, for which the path and the hits are kept
    const FLASH = 0.05; // s, for which a hit is marked
    const WATER = { width: 200, height: 100, depth: 10 }; // µm, the slice whose molecules are drawn
    const PER_CUBIC_MICRON = 6.022e-4; // molecules at 1 pM

    figure.note = "The purple helix and the timing of the hits come from the model. " +
      "The body, its beat and the drifting molecules are an illustration.";
    const scene = figure.scene(
      [2.1, 1.3],
      "A sperm cell with a head and a beating tail swims along a corkscrew, among molecules.",
    );
    const random = generator(1);
    const start = { center: [0, 0, 0], axis: [1, 0, 0], normal: [0, 1, 0] };
    const level = () => concentration(1000 * distance());
    const distances = [3, 3.25, 3.5, 3.75, 4, 4.25, 4.5];
    const distance = figure.slider("Distance from the egg", distances, 3.25, () => {
      swimUntil(clock += MEMORY);
      report();
    }, (x) => `${x} mm`);
    figure.playButton();

    const swimmer = new Swimmer(start, level, random, { dt: DT });
    let [path, hits, clock] = [[], [], MEMORY + 0.2];

    const swimUntil = (time) => {
      while (swimmer.time < time) {
        swimmer.step(0);
        path.push(Object.assign([...swimmer.r], { time: swimmer.time }));
        for (let k = 0; k < swimmer.count; k++) hits.push({ time: swimmer.time, spot: random() });
      }
      [path, hits] = [path, hits].map((all) => all.filter((x) => x.time > time - MEMORY));
    };
    const report = () => {
      const rate = cell.binding_constant * level();
      const often = rate > 1
        ? `${Number(rate.toPrecision(2))} molecules hit it in a second`
        : `one molecule hits it in ${Number((1 / rate).toPrecision(2))} seconds`;
      figure.say(`Here, on average, ${often}. You see it ${SLOW} times slower than life.`);
    };

    // Each molecule wanders about its own place. They repeat along the cell's course.
    const drawMolecules = (middle) => {
      const { width, height, depth } = WATER;
      const count = level() * PER_CUBIC_MICRON * width * height * depth;
      const scatter = generator(2);
      const wander = () => 1.5 * Math.sin((8 + 20 * scatter()) * clock + 7 * scatter());
      const molecules = Array.from({ length: Math.round(count) }, () => {
        const x = width * scatter() + wander();
        return [
          x + width * Math.round((middle - x) / width),
          height * (scatter() - 0.5) + wander(),
        ];
      });
      scene.dots(molecules, 1.4, { color: scentColor(scene), alpha: 0.5 });
    };

    // What is nearer to the eye is thicker and darker.
    const drawPath = () => {
      for (let k = 0; k < path.length - 1; k += 4) {
        const near = (1 + path[k][2] / cell.radius) / 2;
        const style = { color: colors.accent, width: 1.2 + 3.6 * near, alpha: 0.3 + 0.7 * near };
        scene.pen.lineCap = "butt";
        scene.line(path.slice(k, k + 5), style);
      }
      scene.pen.lineCap = "round";
    };

    const drawHits = (tail) => {
      scene.usePixels();
      for (const { time, spot } of hits.filter((hit) => hit.time > swimmer.time - FLASH)) {
        const [point, age] = [tail[Math.floor(spot * tail.length)], (swimmer.time - time) / FLASH];
        const style = { color: scentColor(scene), alpha: 1 - age ** 2, width: 2 };
        scene.dots([point], 2.6, style);
        scene.line(ring(4 + 10 * age).map(([x, y]) => [point[0] + x, point[1] + y]), style);
      }
    };

    const drawTicker = () => {
      scene.usePixels();
      const [left, right, y] = [scene.width * 0.3, scene.width - 14, scene.height - 10];
      const at = ({ time }) => right - (right - left) * (swimmer.time - time) / MEMORY;
      scene.line([[left, y], [right, y]], { alpha: 0.3, width: 1 });
      scene.lines(hits.map((hit) => [[at(hit), y], [at(hit), y - 11]]), {
        color: scentColor(scene),
      });
      const words = `hits in its last second: ${hits.length}`;
      scene.text(words, [right, y - 18], { align: "right" });
    };

    figure.draw = () => {
      scene.clear();
      const reach = scene.width < 450 ? 48 : 70; // µm
      const middle = swimmer.center[0] - 0.62 * reach;
      scene.plane([reach, 28], [middle, -5]);
      drawMolecules(middle);
      scene.pen.clearRect(0, scene.height - 44, scene.width, 44);
      scene.scaleBar(10);
      scene.line([[middle - 2 * reach, 0], swimmer.center], { alpha: 0.3, width: 1, dash: [5, 5] });
      // Seen a little from the front, a helix does not look like a flat wave.
      const flat = scene.place;
      scene.place = ([x, y, z]) => flat([x + 0.45 * z, y]);
      drawPath();
      drawHits(sperm(scene, swimmer, swimmer.time));
      drawTicker();
    };
    figure.advance = (seconds) => swimUntil(clock += seconds / SLOW);
    swimUntil(clock);
    report();
  },
);
