// What all live figures share: their place on the page, their controls, and their clock.
{
  const { document, matchMedia, requestAnimationFrame } = globalThis;
  const { IntersectionObserver, MutationObserver, ResizeObserver } = globalThis;
  const LONGEST_FRAME = 0.1; // s; after a pause, time does not leap

  const add = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));

  class Figure {
    // Set `draw()`, and for a moving figure `advance(seconds)` and `playing`.
    constructor(cell, name, hint) {
      this.cell = cell;
      this.element = Object.assign(document.createElement("div"), { id: `live-${name}` });
      this.element.className = "live";
      this.hint = add(this.element, "p", { className: "live-hint", textContent: hint });
      this.pictures = add(this.element, "div", { className: "live-pictures" });
      this.controls = add(this.element, "div", { className: "live-controls" });
      this.status = add(this.element, "p", { className: "live-status", role: "status" });
      this.playing = this.inView = false;
    }

    get calm() {
      return matchMedia("(prefers-reduced-motion: reduce)").matches;
    }

    canvas(shapes, description) {
      return new globalThis.Canvas(this.pictures, shapes, description);
    }

    // A canvas that shows the water.
    scene(shapes, description) {
      const canvas = this.canvas(shapes, description);
      canvas.element.classList.add("live-water");
      return canvas;
    }

    say(words) {
      if (this.status.textContent !== words) this.status.textContent = words;
    }

    // A slider through `values`. Returns a function that tells the present one.
    slider(name, values, first, onChange, format = String) {
      const label = add(this.controls, "label");
      const caption = add(label, "span");
      const input = add(label, "input", { type: "range", max: values.length - 1, ariaLabel: name });
      input.autocomplete = "off"; // else Back would restore its value, and not the picture
      input.value = values.indexOf(first);
      const value = () => values[input.value];
      const show = () => {
        caption.textContent = `${name}: ${format(value())}`;
        input.ariaValueText = format(value());
      };
      input.addEventListener("input", () => {
        show();
        this.after(onChange);
      });
      show();
      return value;
    }

    checkbox(name, checked, onChange) {
      const label = add(this.controls, "label", { className: "live-check" });
      const input = add(label, "input", { type: "checkbox", checked, autocomplete: "off" });
      label.append(name);
      input.addEventListener("change", () => this.after(onChange));
      return () => input.checked;
    }

    button(name, onClick = () => {}) {
      const button = add(this.controls, "button", { type: "button", textContent: name });
      // The second click of a double click would undo the first.
      button.addEventListener("click", (event) => event.detail > 1 || this.after(onClick));
      return button;
    }

    // For a figure that moves by itself, unless the reader has asked for reduced motion.
    playButton() {
      const label = () => button.textContent = this.playing ? "Pause" : "Play";
      const button = this.button("", () => {
        this.playing = !this.playing;
        label();
      });
      this.playing = !this.calm;
      label();
    }

    after(change) {
      change();
      this.draw();
      this.wake();
    }

    // Frames are asked for only while the figure plays and can be seen.
    wake() {
      if (this.awake) return;
      this.awake = true;
      let last;
      const frame = (now) => {
        this.awake = this.playing && this.inView;
        if (!this.awake) return;
        this.advance(Math.min((now - (last ?? now)) / 1000, LONGEST_FRAME));
        last = now;
        this.draw();
        requestAnimationFrame(frame);
      };
      requestAnimationFrame(frame);
    }

    // In a chapter it stands under the still and its caption, and has a `note` of its own.
    // In the tour it takes the place of the still, which stays for print.
    show() {
      const { cell, element } = this;
      if (cell.matches(".cell")) {
        const note = add(element, "p", { className: "live-note" });
        add(note, "strong", { textContent: "Live figure. " });
        note.append(`${this.note} It does not follow changes to the code.`);
        element.prepend(note);
        (cell.closest(".numbered-figure") ?? cell).after(element);
      } else {
        cell.before(element);
        cell.classList.add("live-replaced");
      }
      const redraw = () => this.element.clientWidth && this.draw(); // in print it has no size
      new ResizeObserver(redraw).observe(this.element);
      matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
      new MutationObserver(redraw).observe(document.documentElement, { attributes: true });
      new IntersectionObserver((entries) => {
        this.inView = entries.at(-1).isIntersecting;
        this.wake();
      }).observe(this.element);
    }
  }

  // `build(figure)` runs if the page has a cell with the tag live-`name`.
  globalThis.liveFigure = (name, hint, build) =>
    document.addEventListener("DOMContentLoaded", () => {
      const cell = document.querySelector(`.tag_live-${name}`);
      if (!cell) return;
      const figure = new Figure(cell, name, hint);
      build(figure);
      figure.show();
    });
}
