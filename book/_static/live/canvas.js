// Drawing for the live figures: a canvas with axes, in the colors of the page's theme.
{
  const { document, getComputedStyle } = globalThis;

  class Canvas {
    // The shapes are the width over the height, on a desk and on a phone.
    // `description` is read out in place of the picture.
    constructor(parent, [desk, phone], description) {
      this.element = parent.appendChild(document.createElement("canvas"));
      this.element.style.setProperty("--desk", desk);
      this.element.style.setProperty("--phone", phone);
      this.element.setAttribute("role", "img");
      this.element.setAttribute("aria-label", description);
      this.pen = this.element.getContext("2d");
    }

    clear() {
      const { element, pen } = this;
      const { devicePixelRatio } = globalThis;
      [this.width, this.height] = [element.clientWidth, element.clientHeight];
      const [across, down] = [this.width, this.height].map((x) => Math.round(x * devicePixelRatio));
      if (element.width !== across || element.height !== down) {
        [element.width, element.height] = [across, down];
      }
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      pen.clearRect(0, 0, this.width + 1, this.height + 1);
      pen.lineJoin = pen.lineCap = "round";
      const style = getComputedStyle(element);
      [this.ink, this.typeface] = [style.color, style.fontFamily];
      this.dark = Number(this.ink.match(/[\d.]+/)[0]) > 128; // light ink means a dark page
      this.usePixels();
    }

    usePixels() {
      this.place = (point) => point;
    }

    // Shapes take points in the data's units, which `place` turns into pixels.
    trace(points, { color = this.ink, width = 1.2, alpha = 1, dash = [] }) {
      const { pen } = this;
      pen.strokeStyle = pen.fillStyle = color;
      pen.lineWidth = width;
      pen.globalAlpha = alpha;
      pen.setLineDash(dash);
      pen.beginPath();
      for (const point of points) pen.lineTo(...this.place(point));
    }

    line(points, style = {}) {
      this.trace(points, style);
      this.pen.stroke();
    }

    // Many lines of one style, in one stroke.
    lines(paths, style = {}) {
      this.trace([], style);
      for (const points of paths) {
        points.forEach((point, k) => this.pen[k ? "lineTo" : "moveTo"](...this.place(point)));
      }
      this.pen.stroke();
    }

    area(points, style = {}) {
      this.trace(points, style);
      this.pen.fill("evenodd");
    }

    dots(points, radius, style = {}) {
      this.trace([], style);
      for (const [x, y] of points.map(this.place)) {
        this.pen.moveTo(x + radius, y);
        this.pen.arc(x, y, radius, 0, 2 * Math.PI);
      }
      this.pen.fill();
    }

    // `shift` is in pixels.
    text(
      words,
      point,
      { align = "center", shift = [0, 0], size = 13, bold = false, ...style } = {},
    ) {
      const [x, y] = this.place(point);
      this.trace([], style);
      this.pen.font = `${bold ? "600 " : ""}${size}px ${this.typeface}`;
      this.pen.textAlign = align;
      this.pen.fillText(words, x + shift[0], y + shift[1]);
    }

    // A key in the top left corner. Entries are [words, the style of their line].
    legend(entries) {
      this.usePixels();
      entries.forEach(([words, style], k) => {
        const y = 16 + 18 * k;
        this.line([[14, y], [28, y]], { width: 3, ...style });
        this.text(words, [37, y + 4], { align: "left" });
      });
    }

    // Axes between the shares `top` and `bottom` of the height. Ticks are [value, label].
    axes({ x, y, xTicks = [], yTicks = [], xLabel = "", yLabel, top = 0, bottom = 1 }) {
      const [left, right] = [44, this.width - 12];
      const [roof, floor] = [top * this.height + 24, bottom * this.height - (xLabel ? 36 : 10)];
      const share = (value, [low, high]) => Math.min(Math.max((value - low) / (high - low), 0), 1);
      this.place = ([u, v]) => [
        left + share(u, x) * (right - left),
        floor + share(v, y) * (roof - floor),
      ];
      this.line([[x[0], y[1]], [x[0], y[0]], [x[1], y[0]]], { width: 1 });
      for (const [at, label] of xTicks) this.text(label, [at, y[0]], { shift: [0, 16] });
      for (const [at, label] of yTicks) {
        this.text(label, [x[0], at], { align: "right", shift: [-5, 4] });
        this.line([[x[0], at], [x[1], at]], { alpha: 0.15, width: 1 });
      }
      this.text(xLabel, [(x[0] + x[1]) / 2, y[0]], { shift: [0, 32] });
      this.text(yLabel, [x[0], y[1]], { align: "left", shift: [0, -9] });
    }

    // A plane with `middle` in the middle, which shows at least `reach` = [x, y] to each side.
    // It lies between the pixels `top` and `bottom`.
    plane([right, up], middle = [0, 0], [top, bottom] = [0, this.height]) {
      const height = bottom - top;
      const scale = this.scale = Math.min(this.width / (2 * right), height / (2 * up));
      this.place = (point) => [
        this.width / 2 + scale * (point[0] - middle[0]),
        top + height / 2 - scale * (point[1] - middle[1]),
      ];
    }

    // For the last `plane`, in the bottom left corner. `length` is in µm.
    scaleBar(length, bottom = this.height) {
      const [place, y] = [this.place, bottom - 10];
      this.usePixels();
      this.line([[12, y], [12 + this.scale * length, y]], { width: 2 });
      const words = length < 1000 ? `${length} µm` : `${length / 1000} mm`;
      this.text(words, [12, y - 7], { align: "left", size: 12 });
      this.place = place;
    }
  }

  globalThis.Canvas = Canvas;
}
