// The path of a cell, flattened onto a map with the egg in its middle.
//
// Seen from above, a cell that passes over the egg would seem to hit it. So the map keeps the true
// distance from the egg, and turns the cell's sideways motion into its plane.
{
  const { cross, dot, length, mix, unit } = globalThis.Vectors;
  const { gains } = globalThis.parameters;
  const FOLLOWING = 400; // µm of sideways motion, over which the plane turns to follow it

  const across = (vector, direction) => mix(1, vector, -dot(vector, direction), direction);

  class Trail {
    // `bearing` is where the path starts on the map, in rad. `fromAbove` gives a plain view instead.
    constructor(swimmer, { bearing = 0, fromAbove = false } = {}) {
      Object.assign(this, { swimmer, bearing, fromAbove, points: [], last: swimmer.center });
      this.sideways = unit(cross([0, 0, 1], this.last));
      this.mark();
    }

    // Add the present place, as [x, y] with the attributes `hard` and `closer` of the last stretch.
    mark() {
      const { center, gain } = this.swimmer;
      const point = this.fromAbove ? center.slice(0, 2) : this.flatten(center);
      point.hard = gain === gains.high;
      point.closer = length(center) < length(this.last);
      this.points.push(point);
      this.last = center;
    }

    flatten(center) {
      const [distance, outward] = [length(center), unit(center)];
      const moved = across(mix(1, center, -1, this.last), outward);
      const sideways = unit(across(this.sideways, outward));
      const advance = dot(moved, sideways);
      this.bearing += Math.atan2(advance, dot(this.last, outward));
      this.sideways = mix(1, sideways, Math.sign(advance) / FOLLOWING, moved);
      return [distance * Math.cos(this.bearing), distance * Math.sin(this.bearing)];
    }
  }

  globalThis.Trail = Trail;
}
