// The model of chapter 1, for the live figures. Units are µm, s and pM.
// It takes the same steps as the kernel of `cn.simulate`, and the tests hold it to that.
// `globalThis.parameters` comes from chemonotes/plots/live.py.
{
  const { cell, egg, dt: defaultStep, escapeDistance } = globalThis.parameters;

  const dot = (u, v) => u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
  const length = (u) => Math.sqrt(dot(u, u));
  const mix = (a, u, b, v) => u.map((x, i) => a * x + b * v[i]);
  const unit = (u) => u.map((x) => x / length(u));
  const cross = (u, v) =>
    u.map((_, i) => u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3]);

  // Uniform numbers between 0 and 1, from a linear congruential generator.
  const generator = (seed) => {
    let state = Math.imul(seed, 0x9e3779b9);
    return () => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      return (state + 0.5) / 2 ** 32;
    };
  };

  const NEARLY_NORMAL = 30; // the mean from which on a normal distribution stands in
  const poisson = (mean, random) => {
    if (mean > NEARLY_NORMAL) {
      const normal = Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
      return Math.max(0, Math.round(mean + Math.sqrt(mean) * normal));
    }
    let count = 0;
    let chance = Math.exp(-mean);
    for (let left = random() - chance; left > 0; left -= chance) chance *= mean / ++count;
    return count;
  };

  // Eq. 1.7, from a table of ln(cR), which is smooth.
  const concentration = (distance) => {
    const place = Math.min(distance / egg.spacing, egg.profile.length - 2);
    const node = Math.floor(place);
    const [near, far] = [egg.profile[node], egg.profile[node + 1]];
    return Math.exp(near + (far - near) * (place - node)) / distance;
  };
  const eggField = (x, y, z) => concentration(Math.sqrt(x * x + y * y + z * z));

  class Swimmer {
    // An adapted cell. `normal` is across `axis`. Without `random` there is no noise.
    // `delay` and `sign` are those of `cn.Cell`, and `cell` takes the place of the default cell.
    // With `shear`, in 1/s, the water flows at (shear · y, 0, 0).
    constructor({ center, axis, normal }, field, random = null, options = {}) {
      const { dt = defaultStep, delay = 0, sign = 1, shear = 0, escape = escapeDistance } = options;
      const { cell } = Object.assign(this, { cell: options.cell ?? globalThis.parameters.cell });
      Object.assign(this, { field, random, dt, sign, shear, escape });
      const across = cross(normal, axis);
      this.t = mix(cell.torsion / cell.wavenumber, axis, cell.curvature / cell.wavenumber, across);
      this.n = [...normal];
      this.b = cross(this.t, normal);
      this.r = mix(1, center, -cell.radius, normal);
      this.p = 1 / (cell.binding_constant * (cell.threshold + field(...this.r)));
      this.a = 1;
      this.count =
        this.gain =
        this.time =
        this.steps =
          0;
      this.waiting = new Float64Array(Math.round(delay / dt) + 1);
    }

    get center() {
      return mix(1, this.r, this.cell.radius, this.n);
    }

    get axis() {
      const { cell } = this;
      return mix(cell.torsion / cell.wavenumber, this.t, cell.curvature / cell.wavenumber, this.b);
    }

    // "found", "escaped", or nothing while it still searches for the egg.
    get end() {
      const distance = length(this.r);
      if (distance < egg.radius) return "found";
      const nearTheEdge = distance > this.escape - this.cell.radius;
      return nearTheEdge && length(this.center) > this.escape ? "escaped" : "";
    }

    step(gain) {
      const { cell } = this;
      this.bind();
      const response = this.delayed(this.sign * gain * (this.adapt() - 1));
      this.swim(cell.curvature * (1 - response), cell.torsion * (1 + response)); // Eq. 1.6
      if (this.shear) this.drift();
      this.gain = gain;
      this.time = ++this.steps * this.dt;
    }

    // Store this step's response, and return the one that is due.
    delayed(response) {
      const { waiting, steps } = this;
      waiting[steps % waiting.length] = response;
      return waiting[(steps + 1) % waiting.length];
    }

    // The water carries the cell, and turns it at half the vorticity.
    drift() {
      const { r, shear, dt } = this;
      r[0] += shear * r[1] * dt;
      const [sin, cos] = [Math.sin(shear * dt / 2), Math.cos(shear * dt / 2)];
      for (const u of [this.t, this.n, this.b]) {
        const x = u[0];
        u[0] = cos * x + sin * u[1];
        u[1] = cos * u[1] - sin * x;
      }
    }

    // Eq. 1.3, half a step ahead.
    bind() {
      const { r, t, dt, cell } = this;
      const ahead = cell.speed * dt / 2;
      const c = this.field(r[0] + ahead * t[0], r[1] + ahead * t[1], r[2] + ahead * t[2]);
      const mean = cell.binding_constant * c * dt;
      this.count = this.random ? poisson(mean, this.random) : mean;
    }

    // Eq. 1.4. Returns the mean of a over the step.
    adapt() {
      const { dt, cell } = this;
      const half = dt / (2 * cell.adaptation_time);
      const input = cell.binding_constant * cell.threshold + this.count / dt;
      this.p *= Math.exp(half * (1 - this.a));
      const mean = this.a + (this.p * input - this.a) * half / (1 + half);
      this.a = 2 * mean - this.a;
      this.p *= Math.exp(half * (1 - this.a));
      return mean;
    }

    // Eq. 1.1: the frame turns about its spin, and the cell screws its way along that.
    swim(curvature, torsion) {
      const { r, t, n, b, dt, cell } = this;
      const k = Math.sqrt(curvature * curvature + torsion * torsion);
      const stride = cell.speed * dt;
      const [onT, onB] = [torsion / k, curvature / k];
      const [sin, cos] = [Math.sin(k * stride), Math.cos(k * stride)];
      for (let i = 0; i < 3; i++) {
        const along = onT * t[i] + onB * b[i];
        const across = onB * t[i] - onT * b[i];
        r[i] += stride * onT * along + onB * (sin * across + (1 - cos) * n[i]) / k;
        const turned = cos * across + sin * n[i];
        n[i] = cos * n[i] - sin * across;
        t[i] = onT * along + onB * turned;
        b[i] = onB * along - onT * turned;
      }
    }
  }

  // A start on the x axis, at the angle Ψ to the egg. `phase` is the place on the helix, in rad.
  const startAt = (distance, angle, phase) => {
    const axis = [-Math.cos(angle), Math.sin(angle), 0];
    const normal = mix(Math.cos(phase), [0, 0, 1], Math.sin(phase), cross(axis, [0, 0, 1]));
    return { center: [distance, 0, 0], axis, normal };
  };
  const randomStart = (distance, random) =>
    startAt(distance, Math.acos(2 * random() - 1), 2 * Math.PI * random());

  // Swim until the search ends, or until the time is `until`. `strategy` gives the gain.
  const search = (swimmer, strategy, until) => {
    const last = until - swimmer.dt / 2;
    while (swimmer.time < last && !swimmer.end) swimmer.step(strategy(swimmer));
    return swimmer;
  };

  // The zones of chapter 3, as [inner, outer] or []. `content` is a multiple of the egg's.
  const zones = (content, gain) => {
    const [noise, attraction] = [[], []];
    const [step, reach] = [5, egg.spacing / 2];
    for (let R = egg.radius; R < escapeDistance; R += step) {
      const c = content * concentration(R);
      const logSlope = Math.log(
        concentration(R - reach) * (R - reach) / (concentration(R + reach) * (R + reach)),
      ) / (2 * reach);
      const swing = cell.radius * c * (logSlope + 1 / R); // r0 |∇c|
      const molecules = cell.binding_constant * c * cell.period;
      if (molecules >= 1 && molecules * (swing / c) ** 2 / 2 < 1) noise.push(R); // Eq. 3.1
      const bending = gain * cell.geometric_factor / cell.period * swing / (cell.threshold + c);
      if (bending > cell.centerline_speed / R) attraction.push(R); // Eq. 3.2
    }
    const ends = (radii) => radii.length ? [radii[0], radii.at(-1)] : [];
    return { noise: ends(noise), attraction: ends(attraction) };
  };

  globalThis.Vectors = { cross, dot, length, mix, unit };
  globalThis.Model = {
    Swimmer,
    concentration,
    eggField,
    generator,
    randomStart,
    search,
    startAt,
    zones,
  };
}
