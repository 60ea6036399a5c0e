// The egg's cloud in water that flows at (shear · y, 0, 0). The egg is a point source that does not
// disturb the flow. Each puff of its scent is a sheared Gaussian, and the cloud is their sum.
{
  const { egg } = globalThis.parameters;
  const AGES = 64; // of the puffs, even in their logarithm
  const YOUNGEST = 0.2; // s; a younger puff has not left the egg
  const FLOOR = 1e-9; // pM, so that the logarithm exists

  // Nodes lie close near the egg and far apart away from it: they are even in asinh(x / CORE).
  const CORE = 150; // µm
  const SPACING = 0.07;
  const nodeAt = (index) => CORE * Math.sinh(index * SPACING);
  const indexOf = (x) => Math.asinh(x / CORE) / SPACING;

  // The cloud is the same at (−x, −y) and at −z, so the table holds a quarter of it.
  const HALF = Math.ceil(indexOf(60000));
  const [COLUMNS, ROWS] = [2 * HALF + 1, Math.ceil(indexOf(7000)) + 1];

  const puffs = (shear) => {
    const span = Math.log(egg.releaseTime / YOUNGEST);
    return Array.from({ length: AGES }, (_, k) => {
      // The square crowds the ages toward the oldest, which alone reach the cloud's edge.
      const place = (k + 0.5) / AGES;
      const age = egg.releaseTime * Math.exp(-span * place ** 2);
      const duration = age * span * 2 * place / AGES;
      const [spread, stretch] = [4 * egg.diffusivity * age, 1 + (shear * age) ** 2 / 12];
      const peak = egg.outflow * duration / ((Math.PI * spread) ** 1.5 * Math.sqrt(stretch));
      return { peak, spread, stretch, lean: shear * age / 2 };
    });
  };

  // ln c at the nodes. A puff is a factor in x and y times a factor in z, which saves most work.
  const tabulate = (shear) => {
    const all = puffs(shear);
    const alongZ = Array.from(
      { length: ROWS },
      (_, k) => Float64Array.from(all, ({ spread }) => Math.exp(-(nodeAt(k) ** 2) / spread)),
    );
    const table = new Float32Array(COLUMNS * ROWS * ROWS);
    const inPlane = new Float64Array(AGES);
    for (let i = 0, node = 0; i < COLUMNS; i++) {
      for (let j = 0; j < ROWS; j++) {
        const [x, y] = [nodeAt(i - HALF), nodeAt(j)];
        all.forEach(({ peak, spread, stretch, lean }, m) => {
          inPlane[m] = peak * Math.exp(-((x - lean * y) ** 2 / stretch + y * y) / spread);
        });
        for (const factors of alongZ) {
          let c = FLOOR;
          for (let m = 0; m < AGES; m++) c += inPlane[m] * factors[m];
          table[node++] = Math.log(c);
        }
      }
    }
    return table;
  };

  const between = (a, b, share) => a + (b - a) * share;
  const interpolate = (table) => (x, y, z) => {
    const u = HALF + indexOf(y < 0 ? -x : x);
    const v = indexOf(Math.abs(y));
    const w = indexOf(Math.abs(z));
    if (u < 0 || u >= COLUMNS - 1 || v >= ROWS - 1 || w >= ROWS - 1) return 0;
    const [i, j, k] = [Math.floor(u), Math.floor(v), Math.floor(w)];
    const edge = (node) => between(table[node], table[node + 1], w - k);
    const face = (node) => between(edge(node), edge(node + ROWS), v - j);
    const corner = (i * ROWS + j) * ROWS + k;
    return Math.exp(between(face(corner), face(corner + ROWS * ROWS), u - i));
  };

  const known = new Map();
  globalThis.shearedField = (shear) => {
    if (!known.has(shear)) known.set(shear, interpolate(tabulate(shear)));
    return known.get(shear);
  };
}
