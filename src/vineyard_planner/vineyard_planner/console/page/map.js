// The live map: vines on the ground, and over them the rows' states and the robots.
// By VineState. To do and done differ in lightness too, for those who confuse their hues.
const VINES = [
  { name: "not planned", colour: "#d3d7cc" },
  { name: "to do", colour: "#f5a300" },
  { name: "done", colour: "#1b6e2a" },
  { name: "unconfirmed", colour: "#e000a8" },
  { name: "done earlier", colour: "#8fbf95" },
];
const CLOSED = "#d00018";
// This much ground around the depot is kept in view, for the parked robots.
const PARKING_M = 5;
const picture = { version: "", states: new Uint8Array(), chosenRow: null, overlaid: "" };
const rowName = (row) => view.field?.row_names[row] ?? String(row);
// The aisles are left white, unless rows are so close that the picture would only turn pale.
const vineShare = () => (view.cells.width * view.scale < 6 ? 1 : 0.5);
const vineColour = (cell) => VINES[picture.states[view.cells.stop[cell]] ?? 0].colour;

const view = new FieldView($("ground"), $("overlay"), {
  paintGround: (pen) => view.fillCells(pen, vineColour, vineShare()),
  paintOverlay,
  tap: (x, y) => view.rowAt(x, y) >= 0 && chooseRow(view.rowAt(x, y)),
});

function showField(field, vines) {
  Object.assign(picture, { version: vines.version, states: unpack(vines.all, Uint8Array) });
  $("row").close();
  picture.chosenRow = null;
  const [x, y] = field.depot;
  view.show(field, unpackCells(field), [[x - PARKING_M, y - PARKING_M, x + PARKING_M, y + PARKING_M]]);
  $("row-name").replaceChildren(...field.row_names.map((name, row) => new Option(`Row ${name}`, row)));
  showStatus(live.status);
}

function showVines({ version, all, stops, states }) {
  picture.version = version;
  if (all !== undefined) {
    picture.states = unpack(all, Uint8Array);
    return view.drawGround();
  }
  stops.forEach((stop, i) => (picture.states[stop] = states[i]));
  view.touchUp((pen) => {
    for (const cell of stops.map(cellOf)) if (cell >= 0) view.fillCells(pen, vineColour, vineShare(), cell, cell + 1);
  });
}

function cellOf(stop) {
  const stops = view.cells.stop;
  let low = 0;
  for (let high = stops.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (stops[middle] <= stop) low = middle;
    else high = middle;
  }
  return stops[low] === stop ? low : -1;
}

function showMap({ robots, closed_rows: closed, attention }) {
  const places = robots.map((r) => [r.place, r.yaw_rad, r.contact, r.held_rows, r.reserved_rows]);
  const overlaid = JSON.stringify([places, closed, attention.map((item) => item.place)]);
  if (view.field && overlaid !== picture.overlaid) view.drawOverlay();
  picture.overlaid = overlaid;
}

function paintOverlay(pen) {
  const { robots, closed_rows: closed, attention } = live.status, { aisles } = view.field;
  const width = Math.min(12, Math.max(2.5, 0.3 * view.cells.width * view.scale));
  const strokeRows = (rows, colour, thick, dash = []) => {
    pen.setLineDash(dash);
    for (const line of rows.flatMap((row) => aisles[row] ?? [])) view.strokeLine(pen, line, colour, thick);
    pen.setLineDash([]);
  };
  if (picture.chosenRow !== null) {
    strokeRows([picture.chosenRow], INK, width + 10);
    strokeRows([picture.chosenRow], "#fff200", width + 6);
  }
  // Where rows are hardly apart, a line in each reserved one would hide the vines.
  if (width > 2.5) for (const robot of robots) strokeRows(robot.reserved_rows, robot.colour, 1.5, [2, 4]);
  for (const robot of robots) strokeRows(robot.held_rows, robot.colour, width);
  strokeRows(closed, CLOSED, width + 2, [10, 6]);
  pen.font = "bold 14px system-ui, sans-serif";
  labelRows(pen, closed);
  view.drawDepot(pen);
  for (const { place } of attention) {
    if (!place) continue;
    pen.beginPath();
    pen.arc(view.px(place.x_m), view.py(place.y_m), 24, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: CLOSED, lineWidth: 4 }).stroke();
  }
  for (const { robot, place, yaw_rad: yaw, colour, contact } of robots) {
    const hollow = contact !== "in touch";
    if (place) view.drawRobot(pen, { x: place.x_m, y: place.y_m, yaw: yaw ?? undefined, number: robot, colour, radius: 14, hollow });
  }
}

// Names beyond the rows' far ends: the chosen and the closed rows', and as many others as fit.
function labelRows(pen, closed) {
  const { aisles } = view.field, taken = [];
  pen.save();
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  for (const row of new Set([picture.chosenRow, ...closed, ...aisles.keys()])) {
    if (!aisles[row]) continue;
    const [ax, ay, bx, by] = aisles[row].at(-1).slice(-4), length = Math.hypot(bx - ax, by - ay) || 1;
    const half = 5.5 * rowName(row).length + 3;
    const x = view.px(bx) + ((bx - ax) / length) * (half + 4), y = view.py(by) - ((by - ay) / length) * 13;
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 17)) continue;
    taken.push({ x, y, half });
    view.label(pen, rowName(row), x, y, closed.includes(row) ? CLOSED : INK);
  }
  pen.restore();
}

function showOnMap(place) {
  if (!view.field) return;
  $("map").scrollIntoView({ block: "nearest" });
  view.centreOn(place.x_m, place.y_m);
}

function showLegend({ vines }) {
  const rare = { unconfirmed: vines?.unconfirmed, "done earlier": vines?.done_earlier };
  const keys = [
    ...VINES.filter(({ name }) => !(name in rare) || rare[name]),
    { name: "held", colour: "linear-gradient(90deg, #1f5fff 50%, #c026d3 50%)" },
    { name: "closed", colour: `repeating-linear-gradient(${CLOSED} 0 5px, #fff 5px 9px)` },
  ];
  render($("legend"), keys.map(({ name, colour }) =>
    element("li", {}, element("span", { className: "key", background: colour }), element("span", {}, name))));
}

$("zoom-in").onclick = () => view.zoom(1.8);
$("zoom-out").onclick = () => view.zoom(1 / 1.8);
$("zoom-all").onclick = () => view.fit();
