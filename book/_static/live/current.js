// The tour: the contest, in water whose layers slide past each other.
globalThis.liveFigure(
  "current",
  "In the top half the water flows to the right, and in the bottom half to the left. Its speed is given 1 mm from the egg. Strengthen the current.",
  (figure) =>
    globalThis.contest(figure, (start) => {
      const ESCAPE = 60000; // µm; a cell that is swept far away may still follow the thread back
      const describe = (x) => x ? `${x} mm/s at 1 mm` : "none";
      const shear = figure.slider(
        "Current",
        [0, 0.003, 0.01, 0.03, 0.1, 0.3],
        0.03,
        start,
        describe,
      );
      return () => ({
        field: globalThis.shearedField(shear()),
        shear: shear(),
        escape: ESCAPE,
        fromAbove: true,
      });
    }),
);
