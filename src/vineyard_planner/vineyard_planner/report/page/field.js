// The map: a coloured cell a vine, the planned routes, and panning and zooming.
const cells = {
  xy: unpack(data.cells.xy),
  span: unpack(data.cells.span),
  row: unpack(data.cells.row, Uint32Array),
  stop: unpack(data.cells.stop, Uint32Array),
};
const samples = unpack(data.samples);
const layers = data.layers.map((layer) => {
  const values = unpack(layer.values);
  const [low, high] = values.length ? range(values) : [0, 0];
  return { ...layer, values, limits: [low < high / 50 ? 0 : low, high] };
});
const view = { scale: 1, x: 0, y: 0 };
const px = (x) => view.x + x * view.scale;
const py = (y) => view.y - y * view.scale;

function fitView() {
  const lines = [cells.xy, data.depot, ...planned.map((journey) => journey.xy), data.outlines.flat(2)];
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    range(lines.filter((line) => line.length).flatMap((line) => range(line, axis, 2))));
  const { clientWidth: width, clientHeight: height } = $("field"), margin = 2 * data.cells.width;
  view.scale = Math.min((width - 40) / (east - west + margin), (height - 30) / (north - south + margin));
  view.x = width / 2 - ((west + east) / 2) * view.scale;
  view.y = height / 2 + ((south + north) / 2) * view.scale;
}

function drawCells(pen, width, height) {
  const { values, shades, limits: [low, high] } = layers[shown.layer], { xy, span } = cells;
  // Cells overlap by a hair, or the white between them would show as stripes.
  const across = Math.max(data.cells.width * view.scale, 1) + 0.6;
  for (let i = 0, last; i < values.length; i++) {
    const x = px(xy[2 * i]), y = py(xy[2 * i + 1]);
    const dx = span[2 * i], dy = -span[2 * i + 1], length = Math.hypot(dx, dy) || 1;
    const along = length * view.scale + 0.6, reach = along + across;
    if (x < -reach || y < -reach || x > width + reach || y > height + reach) continue;
    const shade = shades[Math.round(((values[i] - low) / (high - low || 1)) * (shades.length - 1))];
    if (shade !== last) pen.fillStyle = last = shade;
    const cos = (dx / length) * devicePixelRatio, sin = (dy / length) * devicePixelRatio;
    pen.setTransform(cos, sin, -sin, cos, x * devicePixelRatio, y * devicePixelRatio);
    pen.fillRect(-along / 2, -across / 2, along, across);
  }
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
}

function strokeLine(pen, xy, points, colour, width) {
  pen.beginPath();
  for (let i = 0; i < points; i++) pen.lineTo(px(xy[2 * i]), py(xy[2 * i + 1]));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.stroke();
}

const routeWidth = () => Math.min(2, Math.max(0.7, (data.cells.width * view.scale) / 4));

function drawGround() {
  const { pen, width, height } = surface($("ground"));
  $("ground").style.transform = "";
  drawCells(pen, width, height);
  for (const ring of data.outlines) strokeLine(pen, ring.flat(), ring.length, "#8a927f", 1);
  pen.fillStyle = "#22281f";
  if ($("show-samples")?.checked) {
    for (let i = 0; i < samples.length; i += 2) pen.fillRect(px(samples[i]) - 2, py(samples[i + 1]) - 2, 4, 4);
  }
  if (data.metres) {
    const metres = roundStep(120 / view.scale);
    pen.fillRect(8, height - 10, metres * view.scale, 3);
    pen.fillText(`${metres} m`, 8, height - 15);
    pen.fillText("↑ N", 8, 16);
  }
  view.drawn = { scale: view.scale, x: view.x, y: view.y };
}

function chooseLayer(index) {
  const { shades, unit, limits } = layers[(shown.layer = index)];
  [...$("layers").children].forEach((button, i) => button.setAttribute("aria-pressed", i === index));
  $("ramp").style.background = `linear-gradient(to right, ${shades})`;
  [$("low").textContent, $("high").textContent] = limits.map(amount);
  $("unit").textContent = unit;
  drawGround();
}

// While the view moves, the last picture is stretched; the cells are drawn again once it rests.
function viewMoved() {
  const { drawn } = view, zoom = view.scale / drawn.scale;
  Object.assign($("ground").style, {
    transformOrigin: "0 0",
    transform: `translate(${view.x - drawn.x * zoom}px, ${view.y - drawn.y * zoom}px) scale(${zoom})`,
  });
  drawRobots();
  clearTimeout(view.timer);
  view.timer = setTimeout(drawGround, 120);
}

function describeNearest(x, y) {
  let nearest = -1, least = Math.max(data.cells.width, 4 / view.scale) ** 2;
  for (let i = 0; i < cells.row.length; i++) {
    const apart = (cells.xy[2 * i] - x) ** 2 + (cells.xy[2 * i + 1] - y) ** 2;
    if (apart < least) [nearest, least] = [i, apart];
  }
  if (nearest < 0) return "";
  const values = layers.map(({ name, values }) => `${name.toLowerCase()} ${amount(values[nearest])}`);
  return `Row ${cells.row[nearest]}, stop ${cells.stop[nearest]}: ${values.join(", ")}`;
}

layers.forEach(({ name }, index) => {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: name });
  button.onclick = () => chooseLayer(index);
  $("layers").append(button);
});
$("show-samples")?.addEventListener("change", drawGround);
$("field").addEventListener("wheel", (event) => {
  event.preventDefault();
  const zoom = Math.exp(-Math.sign(event.deltaY) * 0.2);
  view.x = event.offsetX + (view.x - event.offsetX) * zoom;
  view.y = event.offsetY + (view.y - event.offsetY) * zoom;
  view.scale *= zoom;
  viewMoved();
}, { passive: false });
$("field").onpointermove = (event) => {
  if (event.buttons) {
    view.x += event.movementX;
    view.y += event.movementY;
    viewMoved();
  } else {
    $("pointed").textContent = describeNearest((event.offsetX - view.x) / view.scale, (view.y - event.offsetY) / view.scale);
  }
};
$("field").ondblclick = () => {
  fitView();
  viewMoved();
};
