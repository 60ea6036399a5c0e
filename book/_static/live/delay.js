// The tour: the contest, for cells whose steering lags behind what they sense.
globalThis.liveFigure(
  "delay",
  "The delay is measured in turns of the corkscrew. Try a short one, a whole turn, and half a turn. At half a turn, reverse the response.",
  (figure) =>
    globalThis.contest(figure, (start) => {
      const { period } = globalThis.parameters.cell;
      const turns = new Map([
        [0, "none"],
        [1 / 8, "⅛ turn"],
        [1 / 4, "¼ turn"],
        [1 / 2, "½ turn"],
        [3 / 4, "¾ turn"],
        [1, "a whole turn"],
      ]);
      const describe = (x) => turns.get(x) + (x ? `, or ${(x * period).toFixed(2)} s` : "");
      const delay = figure.slider("Delay", [...turns.keys()], 1 / 4, start, describe);
      const reversed = figure.checkbox("Reversed", false, start);
      return () => ({ delay: delay() * period, sign: reversed() ? -1 : 1 });
    }),
);
