// The field from above, with panning and zooming. field_data.py gives the data.
// It has two canvases: the ground, which is slow to draw, and an overlay for all that moves.
const INK = "#22281f";

function unpackCells({ cells: packed, offsets }) {
  const stop = Int32Array.from(packed.stop_steps), steps = packed.xy_steps;
  const xy = new Float32Array(steps.length), row = new Int32Array(stop.length);
  for (let i = 0, x = 0, y = 0, inRow = 0; i < stop.length; i++) {
    if (i) stop[i] += stop[i - 1];
    while (stop[i] >= offsets[inRow + 1]) inRow++;
    row[i] = inRow;
    xy[2 * i] = (x += steps[2 * i]) * packed.resolution;
    xy[2 * i + 1] = (y += steps[2 * i + 1]) * packed.resolution;
  }
  return { stop, row, xy, directions: unpack(packed.directions, Uint8Array), length: packed.length, width: packed.width, resolution: packed.resolution };
}

function distanceToLine(x, y, line) {
  let least = Infinity;
  for (let i = 0; i + 3 < line.length; i += 2) {
    const [ax, ay, bx, by] = line.slice(i, i + 4), dx = bx - ax, dy = by - ay;
    const part = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, Math.hypot(ax + part * dx - x, ay + part * dy - y));
  }
  return least;
}

class FieldView {
  // paintGround and paintOverlay are given a pen. tap and hover are given a point in the field.
  constructor(ground, overlay, { paintGround, paintOverlay, tap = () => {}, hover = () => {} }) {
    Object.assign(this, { ground, overlay, paintGround, paintOverlay, field: null, scale: 1, x: 0, y: 0 });
    const inField = (act) => (x, y) => this.field && act((x - this.x) / this.scale, (this.y - y) / this.scale);
    watchGestures(overlay, {
      pan: (dx, dy) => this.move(this.scale, this.x + dx, this.y + dy),
      zoom: (factor, x, y) => this.zoom(factor, x, y),
      tap: inField(tap),
      hover: inField(hover),
    });
    new ResizeObserver(() => this.resized()).observe(overlay);
  }

  // `others` are further lines, each x, y, x, y..., that the whole view must take in.
  show(field, cells, others = []) {
    Object.assign(this, { field, cells });
    const lines = [this.cells.xy, field.depot, field.aisles.flat(2), ...field.outlines, ...others].filter((line) => line.length);
    this.bounds = [0, 1].map((axis) => range(lines.flatMap((line) => range(line, axis, 2))));
    this.fit();
  }

  px(x) { return this.x + x * this.scale; }

  py(y) { return this.y - y * this.scale; }

  fit() {
    if (!this.field) return;
    const [[west, east], [south, north]] = this.bounds, margin = 4 * this.cells.width;
    const [width, height] = (this.size = [this.overlay.clientWidth, this.overlay.clientHeight]);
    const scale = Math.max(1e-6, Math.min((width - 40) / (east - west + margin), (height - 48) / (north - south + margin)));
    Object.assign(this, { scale, wholeScale: scale, moved: false });
    this.x = width / 2 - ((west + east) / 2) * scale;
    this.y = height / 2 + ((south + north) / 2) * scale;
    this.draw();
  }

  resized() {
    if (!this.field) return;
    const size = [this.overlay.clientWidth, this.overlay.clientHeight];
    if (String(size) === String(this.size)) return;
    if (!this.moved) return this.fit();
    this.x += (size[0] - this.size[0]) / 2;
    this.y += (size[1] - this.size[1]) / 2;
    this.size = size;
    this.draw();
  }

  zoom(factor, x = this.overlay.clientWidth / 2, y = this.overlay.clientHeight / 2) {
    if (!this.field) return;
    const closest = Math.max(this.wholeScale, 200 / this.cells.width);
    const scale = Math.min(closest, Math.max(this.wholeScale / 4, this.scale * factor));
    this.move(scale, x + ((this.x - x) * scale) / this.scale, y + ((this.y - y) * scale) / this.scale);
  }

  // Near enough to tell one row from the next.
  centreOn(x, y) {
    const scale = Math.max(this.scale, 28 / this.cells.width);
    this.move(scale, this.size[0] / 2 - x * scale, this.size[1] / 2 + y * scale);
  }

  // While the view moves, the last picture of the ground is stretched. It is drawn again at rest.
  move(scale, x, y) {
    if (!this.field) return;
    Object.assign(this, { scale, x, y, moved: true });
    const { drawn } = this, zoom = scale / drawn.scale;
    this.ground.style.transformOrigin = "0 0";
    this.ground.style.transform = `translate(${x - drawn.x * zoom}px, ${y - drawn.y * zoom}px) scale(${zoom})`;
    this.drawOverlay();
    clearTimeout(this.redraw);
    this.redraw = setTimeout(() => this.drawGround(), 120);
  }

  draw() {
    this.drawGround();
    this.drawOverlay();
  }

  drawGround() {
    clearTimeout(this.redraw);
    const { pen } = surface(this.ground);
    Object.assign(this, { redraw: null, drawn: { scale: this.scale, x: this.x, y: this.y } });
    this.ground.style.transform = "";
    for (const ring of this.field.outlines) this.strokeLine(pen, ring, "#8a927f", 1);
    this.paintGround(pen);
  }

  // Paints over a part of the ground, unless all of it is about to be drawn anyway.
  touchUp(paint) {
    if (!this.redraw) paint(this.ground.getContext("2d"));
  }

  drawOverlay() {
    const { pen, height } = surface(this.overlay);
    if (this.field.metres) {
      const metres = roundStep(120 / this.scale);
      pen.fillStyle = INK;
      pen.fillRect(8, height - 10, metres * this.scale, 3);
      this.label(pen, `${metres} m`, 8, height - 15);
      this.label(pen, "↑ N", 8, 16);
    }
    this.paintOverlay(pen);
  }

  // A rectangle for each cell that has a colour. `share` is of the row spacing.
  // Neighbours of one colour on a straight stretch are one rectangle, which is several times faster.
  fillCells(pen, colourOf, share = 1, from = 0, to = this.cells.row.length) {
    const { xy, row, directions, length, width, resolution } = this.cells, ratio = devicePixelRatio;
    // Cells overlap by a hair, or the white between them would show as stripes.
    const hair = 0.6 + resolution * this.scale;
    const across = Math.max(width * share * this.scale, 1) + (share === 1 ? hair : 0);
    const adjoins = (i) => (xy[2 * i] - xy[2 * i - 2]) ** 2 + (xy[2 * i + 1] - xy[2 * i - 1]) ** 2 < 2 * length ** 2;
    for (let first = from, next, inPen; first < to; first = next) {
      const colour = colourOf(first);
      next = first + 1;
      if (!colour) continue;
      while (next < to && row[next] === row[first] && directions[next] === directions[first] && colourOf(next) === colour && adjoins(next)) next++;
      const x = this.px(xy[2 * first]), y = this.py(xy[2 * first + 1]);
      const dx = this.px(xy[2 * next - 2]) - x, dy = this.py(xy[2 * next - 1]) - y, run = Math.hypot(dx, dy);
      const end = (length * this.scale + hair) / 2, reach = run + end + across;
      if (x < -reach || y < -reach || x > this.size[0] + reach || y > this.size[1] + reach) continue;
      const angle = (-directions[first] * Math.PI) / 256;
      const cos = run ? dx / run : Math.cos(angle), sin = run ? dy / run : Math.sin(angle);
      if (colour !== inPen) pen.fillStyle = inPen = colour;
      pen.setTransform(cos * ratio, sin * ratio, -sin * ratio, cos * ratio, x * ratio, y * ratio);
      pen.fillRect(-end, -across / 2, run + 2 * end, across);
    }
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  }

  strokeLine(pen, xy, colour, width, points = xy.length / 2) {
    pen.beginPath();
    for (let i = 0; i < points; i++) pen.lineTo(this.px(xy[2 * i]), this.py(xy[2 * i + 1]));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.stroke();
  }

  label(pen, text, x, y, colour = INK) {
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round", fillStyle: colour });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  drawDepot(pen) {
    const x = this.px(this.field.depot[0]), y = this.py(this.field.depot[1]);
    this.label(pen, "depot", x - 16, y + 18);
    pen.fillRect(x - 4, y - 4, 8, 8);
  }

  // A disc with the robot's number, and a point towards `yaw` if that is known.
  drawRobot(pen, { x, y, yaw, number, colour, radius = 9, hollow = false }) {
    const [fill, ink] = hollow ? ["#fff", colour] : [colour, "#fff"];
    pen.save();
    pen.translate(this.px(x), this.py(y));
    pen.beginPath();
    if (yaw === undefined) pen.arc(0, 0, radius, 0, 2 * Math.PI);
    else {
      pen.arc(0, 0, radius, Math.PI / 4 - yaw, (7 * Math.PI) / 4 - yaw);
      pen.lineTo(1.5 * radius * Math.cos(yaw), -1.5 * radius * Math.sin(yaw));
    }
    pen.closePath();
    Object.assign(pen, { fillStyle: fill, strokeStyle: ink, lineWidth: hollow ? 6 : 3, textAlign: "center", textBaseline: "middle" });
    pen.stroke();
    pen.fill();
    Object.assign(pen, { fillStyle: ink, font: `bold ${1.25 * radius}px system-ui, sans-serif` });
    pen.fillText(number, 0, 1);
    pen.restore();
  }

  // The index of the cell under a point, or -1.
  cellAt(x, y) {
    const { xy, width } = this.cells;
    let nearest = -1, least = Math.max(width, 4 / this.scale) ** 2;
    for (let i = 0; 2 * i < xy.length; i++) {
      const apart = (xy[2 * i] - x) ** 2 + (xy[2 * i + 1] - y) ** 2;
      if (apart < least) [nearest, least] = [i, apart];
    }
    return nearest;
  }

  // The row whose aisle is nearest to a point, or -1 if none is within a finger's width.
  rowAt(x, y) {
    let nearest = -1, least = Math.max(this.cells.width, 24 / this.scale);
    this.field.aisles.forEach((lines, row) => {
      const apart = Math.min(...lines.map((line) => distanceToLine(x, y, line)));
      if (apart < least) [nearest, least] = [row, apart];
    });
    return nearest;
  }
}
