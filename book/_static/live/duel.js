// The tour: deciding against not deciding.
globalThis.liveFigure(
  "duel",
  "The same cells, the same scent and the same noise. Guess how many more arrive by deciding.",
  (figure) => globalThis.contest(figure),
);
