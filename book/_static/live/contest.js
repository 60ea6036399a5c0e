// Two crowds side by side: cells with the best constant gain, and cells that decide.
{
  const { Crowd, Deciding, Model, Scenery } = globalThis;
  const { colors, far, gains } = globalThis.parameters;
  const CELLS = 150;
  // The teams' colors in the chapters are too like those of gentle and hard, which the maps show.
  const TEAMS = [
    {
      name: `Fixed gain ${gains.constant}`,
      newStrategy: () => () => gains.constant,
      trailColor: colors.accent,
    },
    { name: "Deciding", newStrategy: Deciding.waitForEvidence },
  ];
  const SCORE = 48; // pixels above each map

  const verdict = ([fixed, deciding]) => {
    const counts = `Of ${CELLS} cells on each side, ${fixed} arrived with the fixed gain, ` +
      `and ${deciding} by deciding`;
    if (fixed + deciding === 0) return "No cell arrived, on either side.";
    // A difference within two standard errors is no difference.
    const share = (fixed + deciding) / (2 * CELLS);
    const chance = 2 * Math.sqrt(2 * CELLS * share * (1 - share));
    if (Math.abs(deciding - fixed) <= chance) return `${counts}: too close to call.`;
    if (deciding < fixed) return `${counts}: deciding lost.`;
    const ratio = fixed >= 10 ? `, or ${(deciding / fixed).toFixed(1)} times as many` : "";
    return `${counts}: ${deciding - fixed} more${ratio}.`;
  };

  // `addControls(start)` adds the figure's sliders, and returns a function that gives the options
  // of a Crowd.
  globalThis.contest = (figure, addControls = () => () => ({})) => {
    figure.element.classList.add("live-pair");
    const maps = TEAMS.map(({ name }) =>
      figure.scene(
        [0.92, 0.72],
        `${name}: cells and their trails, and a count of those that arrive.`,
      )
    );
    const random = Model.generator(1);
    let crowds;

    const lineUp = () => {
      crowds = TEAMS.map(({ newStrategy }) =>
        new Crowd(CELLS, far, newStrategy, random, options())
      );
    };
    const start = () => {
      lineUp();
      figure.playing = true;
      figure.say(`${CELLS} cells on each side start ${far / 1000} mm from the egg.`);
    };
    const stop = () => {
      figure.playing = false;
      figure.say("The race was stopped.");
    };
    const options = addControls(start);
    const button = figure.button("", () => figure.playing ? stop() : start());
    button.className = "live-go";

    figure.advance = (seconds) => {
      Crowd.advance(crowds, figure.calm ? Infinity : seconds);
      if (!crowds[0].done) return;
      figure.playing = false;
      figure.say(verdict(crowds.map((crowd) => crowd.arrived)));
    };

    const drawScore = (map, { name }, { arrived, time }) => {
      map.usePixels();
      map.pen.clearRect(0, 0, map.width, SCORE);
      const [left, right, y] = [12, map.width - 12, SCORE - 14];
      map.text(name, [left, 21], { align: "left", bold: true, size: 14 });
      // On a narrow map the count has no room beside the name, and stands beside the bar.
      const isNarrow = map.width < 260;
      const [count, height] = isNarrow ? [arrived, y + 5] : [`${arrived} arrived`, 21];
      map.text(count, [right, height], { align: "right", bold: true, size: 14 });
      const length = right - left - (isNarrow ? 44 : 8);
      const bar = (share) => [[left + 4, y], [left + 4 + share * length, y]];
      map.line(bar(1), { width: 8, alpha: 0.12 });
      if (arrived) map.line(bar(arrived / CELLS), { width: 8 });
      const clock = `${time.toFixed(0)} s`;
      map.text(clock, [right, map.height - 10], { align: "right", size: 12 });
    };

    figure.draw = () => {
      button.textContent = figure.playing ? "Stop" : "Race";
      maps.forEach((map, k) => {
        map.clear();
        if (figure.calm && figure.playing) map.text("computing", [map.width / 2, map.height / 2]);
        else Scenery.crowd(map, crowds[k], { color: TEAMS[k].trailColor, whole: 30, top: SCORE });
        drawScore(map, TEAMS[k], crowds[k]);
      });
    };
    lineUp();
  };
}
