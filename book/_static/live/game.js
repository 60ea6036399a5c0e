// The reader is the cell, and has one move: to steer hard.
globalThis.liveFigure("game", "", (figure) => {
  const { GameView, Rounds: { LEVELS, Round }, document, performance } = globalThis;
  const { gains } = globalThis.parameters;
  const TRIES = 20; // of each rival in the noisy round
  const LATE = 1500; // ms after a round, in which the space bar is still meant for it
  const HINTS = [
    "Round 1: with a map, and no noise. When you head away from the egg, the gauge reads " +
    "“colder”. Then hold the wide button, or the space bar, to turn.",
    "Round 2: a real cell has no map. Hold while the gauge reads “colder”, and let go when it " +
    "does not.",
    "Round 3: far out, in real noise. Hard steering now tosses you about. " +
    "Hold only while the gauge reads “colder”.",
  ];
  const LESSONS = [
    "Thick lines show where your choice suited your heading.",
    "Without noise, holding all the time works too. In round 3 it will not.",
  ];

  figure.note = "A game in which you choose the gain. It runs faster than life. " +
    "Blue is the low gain, and orange the high one.";
  const view = new GameView(figure);
  let [index, attempts, held, round] = [0, 0, false, null];
  let endedAt = -Infinity; // ms
  figure.status.tabIndex = -1;

  const prepare = (chosen) => {
    index = chosen;
    round = new Round(LEVELS[index], ++attempts);
    figure.playing = false;
    figure.hint.textContent = HINTS[index];
    figure.say(
      `You are ${
        round.level.distance / 1000
      } mm from the egg. Press Start. “Slow” halves the pace.`,
    );
  };
  const begin = () => {
    if (round.clock) prepare(index);
    figure.playing = true;
    figure.say("You are searching.");
    hold.focus({ preventScroll: true });
  };

  const outcome = () => {
    const { end, center } = round.swimmer;
    if (end === "found") return "You found the egg!";
    const why = end ? "You swam out of the scent" : round.over ? "Time ran out" : "You gave up";
    const advice = slow() ? "" : " Too fast? Tick “Slow”.";
    return `${why}. You ended ${
      (Math.hypot(...center) / 1000).toFixed(1)
    } mm from the egg.${advice}`;
  };
  const rivals = () => {
    const players = [() => false, () => true, ({ colder }) => colder];
    const [never, always, following] = players.map((holds) => round.winsOf(holds, TRIES));
    return `The computer played your start ${TRIES} times in each of three ways. ` +
      `Its wins: never pressing ${never}, always pressing ${always}, ` +
      `following the gauge ${following}.`;
  };
  const canGoOn = () => round.won && index + 1 < LEVELS.length;
  const finish = () => {
    figure.playing = false;
    endedAt = performance.now();
    figure.status.focus({ preventScroll: true }); // on a button, the space bar would press it
    figure.say(`${outcome()} ${round.level.noise ? rivals() : LESSONS[index]}`);
  };

  const hold = figure.button("Hold to steer hard");
  hold.className = "live-hold";
  const tabs = LEVELS.map((_, k) => {
    const tab = figure.button(k + 1, () => prepare(k));
    return Object.assign(tab, { className: "live-round", ariaLabel: `Round ${k + 1}` });
  });
  const go = figure.button("", () => {
    if (figure.playing) finish();
    else if (canGoOn()) prepare(index + 1);
    else begin();
  });
  go.className = "live-go";
  const slow = figure.checkbox("Slow", false, () => {});

  const press = (down) => {
    held = down;
    hold.ariaPressed = String(down);
  };
  hold.addEventListener("pointerdown", (event) => {
    hold.setPointerCapture(event.pointerId);
    press(true);
  });
  hold.addEventListener("lostpointercapture", () => press(false));
  hold.addEventListener("contextmenu", (event) => event.preventDefault()); // of a long touch
  globalThis.addEventListener("blur", () => press(false));

  // Between rounds Enter goes on, unless it is still held from steering, or meant for a control.
  document.addEventListener("keydown", ({ key, repeat, target }) => {
    if (key !== "Enter" || repeat || figure.playing) return;
    const isIdle = target === document.body && figure.inView && round.clock > 0;
    if (isIdle || target === figure.status || target === hold) go.click();
  });

  // During a round the space bar steers, wherever the focus is. Just afterward a late press must
  // not scroll the result away, but a control that has the focus gets its key back.
  let swallowing = false;
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (key === "Enter" && target === hold) press(true);
    if (key !== " " || target.matches("textarea, [type=search], [type=text]")) return;
    const onControl = target !== hold && target.matches("button, summary, [type=checkbox]");
    const isLate = performance.now() < endedAt + LATE && !onControl;
    swallowing ||= figure.inView && (figure.playing || isLate);
    if (!swallowing) return;
    event.preventDefault();
    press(true);
  }, true);
  document.addEventListener("keyup", (event) => {
    if (event.key === " " && swallowing) event.preventDefault(); // else Firefox clicks a button
    if (event.key === " ") swallowing = false;
    if ([" ", "Enter"].includes(event.key)) press(false);
  }, true);

  figure.advance = (seconds) => {
    round.play(slow() ? seconds / 2 : seconds, held ? gains.high : gains.low);
    if (round.over) finish();
  };
  figure.draw = () => {
    const ended = round.clock > 0 && !figure.playing;
    view.draw(round, ended);
    tabs.forEach((tab, k) => tab.ariaCurrent = String(k === index));
    const afterward = canGoOn() ? "Next round" : "Again";
    go.textContent = figure.playing ? "Give up" : ended ? afterward : "Start";
  };
  press(false);
  prepare(0);
});
