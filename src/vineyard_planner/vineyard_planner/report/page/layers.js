// The report's map: a coloured cell a vine, in the layer that is chosen.
const data = JSON.parse($("data").textContent);
const shown = { layer: 0, timeS: 0, robot: null, trip: null };
const cells = unpackCells(data.field);
const samples = unpack(data.samples), unreachable = unpack(data.unreachable);
const doubtful = unpack(data.doubtful, Uint8Array);
const layers = data.layers.map((layer) => {
  const values = unpack(layer.values);
  const [low, high] = values.length ? range(values) : [0, 0];
  return { ...layer, values, limits: [low < high / 50 ? 0 : low, high] };
});

const describe = (x, y) => ($("pointed").textContent = describeNearest(x, y));
const view = new FieldView($("ground"), $("robots"), {
  paintGround,
  paintOverlay: (pen) => (data.planned ? paintRoutes(pen) : view.drawDepot(pen)),
  tap: describe,
  hover: describe,
});

function paintGround(pen) {
  const { values, shades, limits: [low, high] } = layers[shown.layer];
  view.fillCells(pen, (i) => shades[Math.round(((values[i] - low) / (high - low || 1)) * (shades.length - 1))]);
  if ($("show-doubtful")?.checked) view.fillCells(pen, (i) => doubtful[i] && "#555", 0.35);
  crossOut(pen, unreachable);
  pen.fillStyle = INK;
  if ($("show-samples")?.checked) {
    for (let i = 0; i < samples.length; i += 2) pen.fillRect(view.px(samples[i]) - 2, view.py(samples[i + 1]) - 2, 4, 4);
  }
}

function crossOut(pen, xy) {
  const arm = Math.min(5, Math.max(1, 0.3 * cells.length * view.scale));
  Object.assign(pen, { strokeStyle: "#b3261e", lineWidth: Math.max(1, arm / 2.5) });
  for (let i = 0; i < xy.length; i += 2) {
    const x = view.px(xy[i]), y = view.py(xy[i + 1]);
    pen.beginPath();
    for (const side of [-arm, arm]) {
      pen.moveTo(x - side, y - arm);
      pen.lineTo(x + side, y + arm);
    }
    pen.stroke();
  }
}

function showLegend() {
  const { shades, unit, limits } = layers[shown.layer];
  [...$("layers").children].forEach((button, i) => button.setAttribute("aria-pressed", i === shown.layer));
  $("ramp").style.background = `linear-gradient(to right, ${shades})`;
  [$("low").textContent, $("high").textContent] = limits.map(amount);
  $("unit").textContent = unit;
}

function describeNearest(x, y) {
  const cell = view.cellAt(x, y);
  if (cell < 0) return "";
  const row = cells.row[cell], { row_names: names, offsets } = data.field;
  const values = layers.map(({ name, values }) => `${name.toLowerCase()} ${amount(values[cell])}`);
  return `Row ${names[row]}, stop ${cells.stop[cell] - offsets[row]}: ${values.join(", ")}`;
}

layers.forEach(({ name }, index) => {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: name });
  button.onclick = () => {
    shown.layer = index;
    showLegend();
    view.drawGround();
  };
  $("layers").append(button);
});
for (const id of ["show-samples", "show-doubtful"]) $(id)?.addEventListener("change", () => view.drawGround());
$("field").ondblclick = () => view.fit();
showLegend();
