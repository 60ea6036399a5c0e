// What several figures draw on a Canvas: the egg and its scent, a sperm cell, and paths.
{
  const { document, ImageData } = globalThis;
  const { colors, egg: { radius: eggRadius }, gains } = globalThis.parameters;

  const ring = (radius) =>
    Array.from({ length: 91 }, (_, k) => k * Math.PI / 45)
      .map((angle) => [radius * Math.cos(angle), radius * Math.sin(angle)]);

  // The egg's own yellow is too pale for a small dot on white.
  const scentColor = (canvas) => canvas.dark ? colors.egg : "#a88500";

  const gainColor = (gain) =>
    ({ [gains.low]: colors["low gain"], [gains.high]: colors["high gain"] })[gain] ?? colors.accent;

  const egg = (canvas) => {
    const outline = ring(Math.max(eggRadius, 3.5 / canvas.scale));
    canvas.area(outline, { color: colors.egg });
    canvas.line(outline, { width: 0.8 });
  };

  const CLOUD = { reach: 8000, pixels: 240, faintest: 0.2, decades: 5 }; // µm, a count, pM, a count
  const clouds = new WeakMap();
  const paintCloud = (field) => {
    const { reach, pixels, faintest, decades } = CLOUD;
    const image = new ImageData(pixels, pixels);
    const at = (index) => reach * (2 * (index + 0.5) / pixels - 1);
    for (let k = 0; k < pixels * pixels; k++) {
      const c = field(at(k % pixels), -at(Math.floor(k / pixels)), 0);
      image.data.set([240, 214, 66, 255 * (Math.log10(1 + c / faintest) / decades) ** 1.3], 4 * k);
    }
    const sheet = Object.assign(document.createElement("canvas"), {
      width: pixels,
      height: pixels,
    });
    sheet.getContext("2d").putImageData(image, 0, 0);
    return sheet;
  };

  // The scent in the plane of the egg, on a logarithmic scale.
  const cloud = (canvas, field) => {
    if (!clouds.has(field)) clouds.set(field, paintCloud(field));
    const side = 2 * CLOUD.reach * canvas.scale;
    canvas.pen.globalAlpha = canvas.dark ? 0.3 : 0.55;
    canvas.pen.drawImage(
      clouds.get(field),
      ...canvas.place([-CLOUD.reach, CLOUD.reach]),
      side,
      side,
    );
  };

  // The body is an illustration: a wave of bending runs down the tail, in the plane of the page.
  // Lengths are in µm, the swing in rad, and the frequency in 1/s.
  const TAIL = { length: 45, wavelength: 26, swing: 0.85, frequency: 35, straightening: 10 };
  const HEAD = { length: 5.5, width: 3 };

  // A cell at `r` whose head points along `t`, and whose tail trails along `axis`. `size` is a
  // multiple of life. Returns the points of its tail, in pixels.
  const sperm = (canvas, { r, t, axis = t }, time, size = 1) => {
    const [place, scale, neck] = [canvas.place, size * canvas.scale, canvas.place(r)];
    const [heading, course] = [t, axis].map((vector) => {
      const [x, y] = place(r.map((value, k) => value + vector[k]));
      return Math.atan2(y - neck[1], x - neck[0]);
    });
    const onward = ([x, y], angle, length) => [
      x + scale * length * Math.cos(angle),
      y + scale * length * Math.sin(angle),
    ];
    const tail = [neck];
    for (let s = 0; s < TAIL.length; s++) {
      const lean = Math.sin(heading - course) * Math.exp(-s / TAIL.straightening);
      const wave = Math.sin(2 * Math.PI * (s / TAIL.wavelength - TAIL.frequency * time));
      const angle = course + lean + TAIL.swing * Math.min(0.15 + s / 14, 1) * wave;
      tail.push(onward(tail.at(-1), angle, -1));
    }
    const head = ring(1).map(([cos, sin]) => {
      const middle = onward(neck, heading, HEAD.length * (0.9 - cos) / 2);
      return onward(middle, heading + Math.PI / 2, HEAD.width * sin * (1 + 0.4 * cos) / 2);
    });
    canvas.usePixels();
    const width = Math.max(0.55 * scale, 1);
    canvas.line(tail.slice(0, -6), { width });
    canvas.line(tail.slice(-7), { width: 0.6 * width });
    canvas.area(head);
    canvas.line(head, { width: 1 });
    canvas.place = place;
    return tail;
  };

  // Cut a path wherever `kindOf(point)` changes. Returns the pieces that are of the kind `kind`.
  const stretches = (points, kindOf, kind) => {
    const pieces = [];
    for (let k = 1; k < points.length; k++) {
      if (kindOf(points[k]) !== kind) continue;
      if (pieces.at(-1)?.at(-1) !== points[k - 1]) pieces.push([points[k - 1]]);
      pieces.at(-1).push(points[k]);
    }
    return pieces;
  };

  // Paths of a Trail's points, in the colors of the low and the high gain.
  const byGain = (canvas, paths, style) => {
    for (const hard of [false, true]) {
      const pieces = paths.flatMap((points) => stretches(points, (point) => point.hard, hard));
      canvas.lines(pieces, { color: gainColor(hard ? gains.high : gains.low), ...style });
    }
  };

  const RECENT = 24; // points of each trail that are drawn

  // A Crowd on its map. Without a `color`, each stretch takes that of its gain.
  // `whole` trails are drawn from their start. `top` pixels stay free.
  const crowd = (canvas, { cells, distance, field }, { color, whole, top = 0 }) => {
    const trace = (paths, style) =>
      color ? canvas.lines(paths, { color, ...style }) : byGain(canvas, paths, style);
    canvas.plane([1.4 * distance, 1.4 * distance], [0, 0], [top, canvas.height]);
    cloud(canvas, field);
    canvas.line(ring(distance), { alpha: 0.35, dash: [3, 4], width: 1 });
    const searching = cells.filter(({ swimmer }) => !swimmer.end).map(({ trail }) => trail.points);
    const chosen = cells.filter((_, k) => k % Math.ceil(cells.length / whole) === 0);
    const fine = Math.min(canvas.width / 330, 1) ** 0.5;
    trace(searching.map((points) => points.slice(-RECENT)), { alpha: 0.4, width: fine });
    trace(
      chosen.map(({ trail }) => trail.points),
      whole > 5 ? { width: fine, alpha: 0.7 } : { width: 1.7 * fine },
    );
    canvas.dots(searching.map((points) => points.at(-1)), 1.5 * fine, { alpha: 0.75 });
    egg(canvas);
    canvas.scaleBar(1000);
  };

  globalThis.Scenery = {
    byGain,
    cloud,
    crowd,
    egg,
    gainColor,
    ring,
    scentColor,
    sperm,
    stretches,
  };
}
