// The picture of the game: a gauge or a map, and under it the player's choices over time.
{
  const { Deciding: { NEEDLE_REACH }, Model: { eggField }, Scenery } = globalThis;
  const { colors } = globalThis.parameters;
  const ROW = 17; // pixels for each row of the record
  const [GENTLE, HARD] = [colors["low gain"], colors["high gain"]];

  // Each part of the gauge has the color of the gain that it calls for.
  const SECTORS = [
    { from: -NEEDLE_REACH, to: -1, words: "colder", style: { color: HARD } },
    { from: -1, to: 1, words: "not sure", style: { alpha: 0.2 } },
    { from: 1, to: NEEDLE_REACH, words: "warmer", style: { color: GENTLE } },
  ];

  class GameView {
    // Right means hard while heading away from the egg, and gentle while getting closer.
    static wasRight = ({ hard, closer }) => hard !== closer;

    constructor(figure) {
      this.canvas = figure.scene(
        [1.75, 1.08],
        "A gauge that reads colder, not sure or warmer. After the round, a map of your path, " +
          "and a record of when you pressed and when you were heading away from the egg.",
      );
    }

    draw(round, ended) {
      const { canvas } = this;
      canvas.clear();
      const floor = canvas.height - (ended ? 2 : 1) * ROW - 14;
      if (ended || round.level.map) this.drawMap(round, ended, floor);
      canvas.usePixels();
      if (ended) this.drawLegend();
      else if (round.level.map) this.drawGauge(round.needle, [100, 96], 58);
      else this.drawLargeGauge(round, floor);
      this.drawRecord(round, ended, floor);
    }

    // `middle` and `radius` are in pixels.
    drawGauge(needle, middle, radius) {
      const { canvas } = this;
      const at = (reading, share) => {
        const angle = 1.3 * reading / NEEDLE_REACH;
        const length = share * radius;
        return [middle[0] + length * Math.sin(angle), middle[1] - length * Math.cos(angle)];
      };
      const size = Math.max(radius / 9, 13);
      for (const { from, to, words, style } of SECTORS) {
        const readings = Array.from(
          { length: 21 },
          (_, k) => from + 0.03 + (to - from - 0.06) * k / 20,
        );
        const band = [
          ...readings.map((x) => at(x, 1)),
          ...readings.reverse().map((x) => at(x, 0.72)),
        ];
        const pointed = needle >= from && needle < to;
        canvas.area(band, { alpha: pointed ? 1 : 0.35, ...style });
        const spot = at((from + to) / 2, 1 + (from === -1 ? 0.6 : 2) * size / radius);
        canvas.text(words, spot, { size, bold: pointed });
      }
      canvas.line([middle, at(needle, 0.92)], { width: Math.max(radius / 40, 2.5) });
      canvas.dots([middle], Math.max(radius / 20, 4));
    }

    drawLargeGauge({ needle, colder, clock }, floor) {
      const { canvas } = this;
      const radius = Math.min(0.38 * canvas.width, 0.64 * floor);
      const middle = [canvas.width / 2, (floor + radius) / 2 - 4];
      this.drawGauge(needle, middle, radius);
      const advice = colder ? "Hold!" : "Let go";
      if (clock) canvas.text(advice, middle, { shift: [0, 38], size: 20, bold: true });
    }

    // The view holds the egg and the whole path, clear of the gauge or the legend.
    drawMap({ trail: { points }, level, swimmer }, ended, floor) {
      const { canvas } = this;
      const spans = [0, 1].map((axis) => {
        const values = points.map((point) => point[axis]);
        const usual = [[-0.35, 1.3], [-0.2, 0.5]][axis].map((share) => share * level.distance);
        return [Math.min(usual[0], ...values) - 150, Math.max(usual[1], ...values) + 150];
      });
      const top = ended || canvas.width < 500 ? 70 : 10;
      canvas.plane(
        spans.map(([low, high]) => (high - low) / 2),
        spans.map(([low, high]) => (high + low) / 2),
        [top, floor - 6],
      );
      Scenery.cloud(canvas, eggField);
      Scenery.egg(canvas);
      if (!ended) canvas.text("egg", [0, -100], { shift: [0, 15] });
      if (ended) this.drawJudgedPath(points);
      else Scenery.byGain(canvas, [points], { width: 3 });
      canvas.dots([points[0]], 3);
      canvas.text("start", points[0], { shift: [0, 18] });
      if (!ended) this.drawCell(points, swimmer);
      canvas.scaleBar(1000, floor);
    }

    // Far larger than life, and turned along the path on the map.
    drawCell(points, { axis, time }) {
      const [last, before] = [points.at(-1), points.at(-3)];
      const t = before ? [last[0] - before[0], last[1] - before[1]] : axis;
      Scenery.sperm(this.canvas, { r: last, t }, time / 20, 1.5 / this.canvas.scale);
    }

    drawJudgedPath(points) {
      const right = Scenery.stretches(points, GameView.wasRight, true);
      Scenery.byGain(this.canvas, [points], { width: 1.1 });
      Scenery.byGain(this.canvas, right, { width: 3.6 });
    }

    drawLegend() {
      this.canvas.legend([
        ["gentle, getting closer: well chosen", { color: GENTLE, width: 4 }],
        ["hard, heading away: well chosen", { color: HARD, width: 4 }],
        ["thin lines: the other choice", { width: 1.1 }],
      ]);
    }

    drawRecord({ trail: { points }, level, clock }, ended, floor) {
      const { canvas } = this;
      canvas.pen.clearRect(0, floor, canvas.width, canvas.height);
      const [left, right] = [108, canvas.width - (ended ? 12 : 48)];
      const at = (point) =>
        left + (right - left) * (point.clock ?? 0) / (ended ? clock : level.duration);
      const row = (k, words, isOn, style) => {
        const y = floor + 8 + k * ROW;
        const bar = (from, to) => [[from, y], [to, y], [to, y + ROW - 4], [from, y + ROW - 4]];
        canvas.text(words, [left - 8, y + 11], { align: "right" });
        canvas.area(bar(left, right), { alpha: 0.08 });
        if (!k) canvas.area(bar(left, at(points.at(-1))), { color: GENTLE });
        for (const piece of Scenery.stretches(points, isOn, true)) {
          canvas.area(bar(at(piece[0]), at(piece.at(-1))), style);
        }
      };
      row(0, "your steering", (point) => point.hard, { color: HARD });
      if (ended) return row(1, "heading away", (point) => !point.closer, { alpha: 0.75 });
      const remaining = `${Math.ceil(level.duration - clock)} s`;
      canvas.text(remaining, [canvas.width - 10, floor + 19], { align: "right", bold: true });
    }
  }

  globalThis.GameView = GameView;
}
