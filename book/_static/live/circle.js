// Chapter 10: a circling cell in the spot of a flash.
{
  const { flatCell: cell, flash, colors } = globalThis.parameters;
  const DURATION = 10; // s
  const REST = 2; // s, for which the whole path is shown
  const SPEEDUP = 1.5;
  const varianceAt = (time) => flash.width ** 2 + 2 * flash.diffusivity * time;

  // The samples of a cell of gain 2, without noise. `delay` and `duration` are in s.
  const swim = (start, delay, duration) => {
    let time = 0;
    const field = (x, y) => {
      const variance = varianceAt(time);
      return flash.peak * flash.width ** 2 / variance * Math.exp(-(x * x + y * y) / (2 * variance));
    };
    const swimmer = new globalThis.Model.Swimmer(start, field, null, { cell, delay });
    return Array.from({ length: Math.round(duration / swimmer.dt) }, () => {
      time = swimmer.time + swimmer.dt / 2;
      swimmer.step(2);
      return { time: swimmer.time, r: [...swimmer.r], center: swimmer.center };
    });
  };
  globalThis.Circling = { swim };

  const hint = "Raise the delay, and find the one that takes the circle to the middle of the spot.";
  globalThis.liveFigure("circle", hint, (figure) => {
    figure.note = "A cell circles in the fading spot of a flash (+), without noise. The dot is " +
      "where it is now, and the purple line is the track of its circle's center.";
    const map = figure.canvas([1.8, 1], "A looping path and its center, around a spot of scent.");
    const start = { center: [1.25 * flash.width, 0, 0], axis: [0, 0, 1], normal: [-1, 0, 0] };
    let [samples, clock] = [[], DURATION];

    const anew = () => {
      samples = swim(start, delay() * cell.period, DURATION);
      clock = DURATION;
      const [from, to] = [start, samples.at(-1)].map(({ center }) => Math.hypot(...center));
      const distances = `from ${from} to ${to.toFixed(0)} µm`;
      figure.say(`In ${DURATION} s its distance from the spot goes ${distances}.`);
    };
    const sixteenths = Array.from({ length: 17 }, (_, k) => k / 16);
    const delay = figure.slider("Delay", sixteenths, 0, anew, (x) => `${x.toFixed(2)} turns`);
    figure.playButton();

    figure.draw = () => {
      const shown = samples.filter((sample, k) => k === 0 || sample.time <= clock);
      const { time, r } = shown.at(-1);
      map.clear();
      map.plane([2.5 * flash.width, 1.5 * flash.width], [flash.width, 0]);
      const alpha = 0.025 * flash.width ** 2 / varianceAt(time);
      for (let level = 0.04; level < 1; level += 0.08) {
        const radius = Math.sqrt(-2 * varianceAt(time) * Math.log(level));
        map.dots([[0, 0]], map.scale * radius, { alpha });
      }
      map.text("+", [0, 0], { shift: [0, 5], size: 18 });
      map.line(shown.map((sample) => sample.r), { alpha: 0.7, width: 1 });
      map.line(shown.map((sample) => sample.center), { color: colors.accent, width: 2.5 });
      map.dots([r], 3.5);
      map.scaleBar(100);
    };
    figure.advance = (seconds) => {
      clock = (clock + SPEEDUP * seconds) % (DURATION + SPEEDUP * REST);
    };
    anew();
  });
}
