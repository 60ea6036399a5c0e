// Many cells race to the egg at a constant gain, and their success builds up a curve.
globalThis.liveFigure(
  "race",
  "Guess which gain brings the most cells to the egg. Each move of a slider starts a race: " +
    "let it finish, and it adds a point to the curve. Then try again from 4 mm.",
  (figure) => {
    const { Crowd, Scenery } = globalThis;
    const { far, gains, searchTime } = globalThis.parameters;
    const CELLS = 200;
    const GAINS = [0.5, 1, 1.4, 2, 3, 5, 7, 10, 14, 20];
    const STARTS = [3000, far]; // µm

    figure.note = `${CELLS} cells race from the dashed circle. Each dot is one that still ` +
      "searches, at its true distance from the egg. The bars on the curve are 95 % intervals.";
    const map = figure.scene(
      [1, 1.2],
      "Cells and their trails around the egg. At a low gain they swing past it in wide arcs. " +
        "At a high gain they tangle near their start.",
    );
    const chart = figure.canvas([1, 1.9], "The share of cells that arrive, against the gain.");
    const tallies = new Map(STARTS.map((start) => [start, new Map()])); // gain: [arrived, started]
    const random = globalThis.Model.generator(1);
    const inMillimeters = (length) => `${length / 1000} mm`;
    let crowd;

    const lineUp = () => {
      const chosen = gain();
      crowd = new Crowd(CELLS, distance(), () => () => chosen, random);
    };
    const start = () => {
      lineUp();
      figure.playing = true;
      figure.say(`${CELLS} cells are racing at a gain of ${gain()}.`);
    };
    const stop = () => {
      figure.playing = false;
      figure.say("The race was stopped, and does not count.");
    };
    const finish = () => {
      const tally = tallies.get(distance());
      const [before, started] = tally.get(gain()) ?? [0, 0];
      tally.set(gain(), [before + crowd.arrived, started + CELLS]);
      figure.playing = false;
      figure.say(
        `From ${inMillimeters(distance())}, at a gain of ${gain()}, ` +
          `${crowd.arrived} of ${CELLS} arrived in ${searchTime} s.`,
      );
    };

    const names = { [gains.low]: " (gentle)", [gains.high]: " (hard)" };
    const gain = figure.slider("Gain", GAINS, gains.low, start, (x) => x + (names[x] ?? ""));
    const distance = figure.slider("Start", STARTS, STARTS[0], start, inMillimeters);
    const button = figure.button("", () => figure.playing ? stop() : start());
    button.className = "live-go";

    figure.advance = (seconds) => {
      Crowd.advance([crowd], figure.calm ? Infinity : seconds);
      if (crowd.done) finish();
    };

    // Wilson's interval of 95 %, which keeps a width when no cell arrives.
    const interval = (found, started, z = 1.96) => {
      const margin = z * Math.sqrt(found * (1 - found / started) + z * z / 4);
      return [-margin, margin].map((side) => (found + z * z / 2 + side) / (started + z * z));
    };

    const drawCurve = (from, tally) => {
      const alpha = from === distance() ? 1 : 0.5;
      const points = GAINS.filter((value) => tally.has(value)).map((value) => {
        const [[found, started], x] = [tally.get(value), Math.log(value)];
        chart.line(interval(found, started).map((share) => [x, share]), { alpha });
        return Object.assign([x, found / started], { top: interval(found, started)[1] });
      });
      if (!points.length) return;
      chart.line(points, { alpha: alpha / 2 });
      chart.dots(points, 3.5, { alpha });
      const best = points.reduce((a, b) => b[1] > a[1] ? b : a);
      const align = best[0] < Math.log(7) ? "left" : "right";
      const above = [best[0], best.top];
      chart.text(`from ${inMillimeters(from)}`, above, { alpha, align, shift: [0, -5] });
    };

    const drawChart = () => {
      chart.clear();
      chart.axes({
        x: [Math.log(0.4), Math.log(25)],
        y: [0, 1],
        xTicks: [0.5, 1, 2, 5, 10, 20].map((value) => [Math.log(value), value]),
        yTicks: [0, 0.25, 0.5, 0.75, 1].map((share) => [share, 100 * share]),
        xLabel: "gain",
        yLabel: "cells that arrive (%)",
      });
      const [here, color] = [Math.log(gain()), Scenery.gainColor(gain())];
      chart.line([[here, 0], [here, 1]], { color, dash: [3, 4] });
      for (const [from, tally] of tallies) drawCurve(from, tally);
      if (figure.playing) chart.dots([[here, crowd.arrived / CELLS]], 4.5, { color });
    };

    figure.draw = () => {
      button.textContent = figure.playing ? "Stop" : "Race";
      map.clear();
      if (figure.calm && figure.playing) map.text("computing", [map.width / 2, map.height / 2]);
      else Scenery.crowd(map, crowd, { color: Scenery.gainColor(gain()), whole: 3 });
      map.usePixels();
      map.text(`${crowd.time.toFixed(0)} s`, [12, 20], { align: "left" });
      map.text(`${crowd.arrived} arrived`, [map.width - 12, 20], { align: "right", bold: true });
      drawChart();
    };
    lineUp();
  },
);
