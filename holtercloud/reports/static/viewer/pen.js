// Drawing on a canvas. Lengths are CSS pixels, unless their names say otherwise.
export const [INK, MUTED, MARK] = ["#1b2430", "#5b6675", "#5d2fb0"];
export const BLOCKED = "#c4005a"; // a P wave that is not conducted

// The rows of a series from the server, and the time of each of their values.
export function unpack({ first_s, step_s, length, float32 }) {
  const text = atob(float32);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const values = new Float32Array(bytes.buffer);
  return { first_s, step_s, length, row: (row) => values.subarray(row * length, (row + 1) * length) };
}

// A subclass gives x(time_s).
export class Pen {
  constructor(canvas, width, height) {
    this.pen = canvas.getContext("2d");
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    canvas.style.height = `${height}px`;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.lineJoin = "round";
    this.family = getComputedStyle(document.body).fontFamily;
  }

  within(left, top, right, bottom, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(left, top, right - left, bottom - top);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  stroke(path, colour, width, dashes = []) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.setLineDash(dashes);
    this.pen.stroke(path);
  }

  fill(left, top, right, bottom, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, right - left, bottom - top);
  }

  // It points down, at (x, y).
  arrowhead(x, y, size, colour) {
    this.pen.fillStyle = colour;
    this.pen.fill(new Path2D(`M${x} ${y}l${-size} ${-1.6 * size}h${2 * size}z`));
  }

  write(text, x, y, { colour = MUTED, align = "left", font = "11px", most } = {}) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, font: `${font} ${this.family}` });
    this.pen.fillText(text, x, y, most);
  }

  // A line through a series, broken where a value is unknown.
  path(series, yOf, from_s = -Infinity, to_s = Infinity) {
    const path = new Path2D();
    const first = Math.max(0, Math.round((from_s - series.first_s) / series.step_s));
    const last = Math.min(series.length - 1, Math.round((to_s - series.first_s) / series.step_s));
    let isDown = false;
    for (let index = first; index <= last; index++) {
      const time_s = series.first_s + index * series.step_s;
      const y = yOf(index, time_s) + 0.5;
      if (Number.isFinite(y)) path[isDown ? "lineTo" : "moveTo"](this.x(time_s), y);
      isDown = Number.isFinite(y);
    }
    return path;
  }
}
