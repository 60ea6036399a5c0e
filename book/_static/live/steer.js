// Chapter 1: one cell in a linear gradient.
globalThis.liveFigure(
  "steer",
  "Start without noise, and raise the gain. Then switch the noise on, and thin out the scent. " +
    "Drag the path to turn it.",
  (figure) => {
    const { Swimmer, generator, startAt } = globalThis.Model;
    const { cell, colors, dt } = globalThis.parameters;
    const DURATION = 3; // s
    const REST = 1; // s, for which the whole path is shown
    const LENGTH = 500; // µm up the gradient, over which the concentration doubles
    const FLOOR = { half: 300, depth: -110, strips: 12 }; // µm, µm and a count

    figure.note = "One cell in a linear gradient, with its centerline in purple. " +
      "The charts show the molecules that it counts, and its output.";
    const scene = figure.canvas(
      [1.05, 1.5],
      "The helical path of one cell above a shaded gradient.",
    );
    const charts = figure.canvas(
      [1.05, 1.6],
      "The molecules that it counts, and its output, over time.",
    );
    const view = { turn: 0.5, tilt: 0.6 }; // rad
    let [samples, clock, seed] = [[], 0, 1];

    const swim = () => {
      const field = (x) => level() * (1 - x / LENGTH);
      const start = { ...startAt(0, Math.PI / 2, 0), center: [0, 0, 0] };
      const swimmer = new Swimmer(start, field, noisy() ? generator(seed) : null);
      samples = Array.from({ length: Math.round(DURATION / dt) }, () => {
        swimmer.step(gain());
        const { time, count, a, center, axis } = swimmer;
        return { time, count, a, center, axis, r: [...swimmer.r], t: [...swimmer.t] };
      });
      const angle = Math.acos(-swimmer.axis[0]) * 180 / Math.PI;
      // While it plays, a new number every few seconds would only interrupt a screen reader.
      figure.status.ariaLive = figure.playing ? "off" : "polite";
      figure.say(
        `In ${DURATION} s, the angle to the gradient goes from 90° to ${angle.toFixed(0)}°.`,
      );
    };
    const anew = () => {
      swim();
      clock = DURATION;
    };

    const gain = figure.slider("Gain", [0, 0.5, 1, 2, 3, 5, 7, 10, 14, 20], 5, anew);
    const levels = [10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000];
    const inUnits = (c) => c < 1000 ? `${c} pM` : `${c / 1000} nM`;
    const level = figure.slider("Concentration", levels, 3000, anew, inUnits);
    const degrees = Array.from({ length: 24 }, (_, k) => 15 * k - 180);
    const side = figure.slider("View", degrees, 0, () => {}, (angle) => `${angle}°`);
    const noisy = figure.checkbox("Noise", false, anew);
    figure.playButton();

    scene.element.classList.add("live-turnable");
    let grip;
    scene.element.addEventListener("pointerdown", (event) => {
      scene.element.setPointerCapture(event.pointerId);
      grip = event;
    });
    scene.element.addEventListener("pointermove", (event) => {
      if (!scene.element.hasPointerCapture(event.pointerId)) return;
      view.turn += (event.clientX - grip.clientX) / 100;
      view.tilt = Math.min(Math.max(view.tilt + (event.clientY - grip.clientY) / 100, 0.05), 1.5);
      grip = event;
      figure.draw();
    });

    const drawScene = (shown) => {
      scene.clear();
      const turn = view.turn + side() * Math.PI / 180;
      const scale = scene.scale = Math.min(scene.width / 640, scene.height / 480);
      scene.place = ([x, y, z]) => {
        const [along, up] = [y - 140, -x - 90]; // from the middle of the usual paths
        const right = along * Math.cos(turn) - up * Math.sin(turn);
        const back = along * Math.sin(turn) + up * Math.cos(turn);
        const height = back * Math.sin(view.tilt) + z * Math.cos(view.tilt);
        return [scene.width / 2 + scale * right, scene.height / 2 - 60 * scale - scale * height];
      };
      const { half, depth, strips } = FLOOR;
      const [near, far] = [140 - 0.8 * half, 140 + 0.8 * half];
      for (let k = 0; k < strips; k++) {
        const [from, to] = [k, k + 1].map((j) => 120 - 1.5 * half * j / strips);
        const strip = [[from, near], [to, near], [to, far], [from, far]];
        scene.area(strip.map((corner) => [...corner, depth]), { alpha: 0.03 + 0.022 * k });
      }
      scene.text("more scent", [150 - 1.5 * half, 140, depth], { shift: [0, 4] });
      scene.text("less", [90, 140, depth], { shift: [0, 4] });
      scene.line([[120, near, depth], [120, near + 100, depth]], { width: 2 });
      scene.text("100 µm", [120, near + 50, depth], { shift: [0, 18] });

      const head = shown.at(-1).r;
      const shadow = ([x, y]) => [x, y, depth];
      scene.line(shown.map((sample) => shadow(sample.r)), { alpha: 0.3 });
      scene.line([head, shadow(head)], { alpha: 0.4, dash: [2, 4] });
      scene.line(shown.map((sample) => sample.r), { alpha: 0.55, width: 1 });
      scene.line(shown.map((sample) => sample.center), { color: colors.accent, width: 2 });
      globalThis.Scenery.sperm(scene, shown.at(-1), shown.at(-1).time / 6, 1.5);
    };

    const drawCharts = (shown) => {
      charts.clear();
      const x = [0, DURATION];
      // Both axes stay as they are, whatever the controls say, so that more noise looks like more.
      const usual = cell.binding_constant * level() * dt;
      charts.axes({
        x,
        y: [0, 4],
        yTicks: [0, 2, 4].map((k) => [k, `× ${k}`]),
        yLabel: `count in ${1000 * dt} ms (× 1 is ${Number(usual.toPrecision(2))} molecules)`,
        bottom: 0.42,
      });
      charts.dots(shown.map((sample) => [sample.time, sample.count / usual]), 1);

      // The axis is stretched near 1, where the faint oscillation of a quiet cell lies.
      const stretch = (a) => Math.asinh((a - 1) / 0.02);
      charts.axes({
        x,
        y: [stretch(0), stretch(2)],
        xTicks: [0, 1, 2, 3].map((time) => [time, time]),
        yTicks: [0, 0.9, 1, 1.1, 2].map((a) => [stretch(a), a]),
        xLabel: "time (s)",
        yLabel: "output a (stretched near 1)",
        top: 0.42,
      });
      charts.line(shown.map((sample) => [sample.time, stretch(sample.a)]));
    };

    figure.draw = () => {
      const shown = samples.slice(0, 1 + Math.floor(clock / dt));
      drawScene(shown);
      drawCharts(shown);
    };
    figure.advance = (seconds) => {
      clock += seconds;
      if (clock < DURATION + REST) return;
      [clock, seed] = [0, seed + 1];
      swim();
    };
    anew();
  },
);
