// The routes and the robots over the map, at the time shown.
const REPLAY_MS = 30000;

function unpackJourney({ holds, trips, ...arrays }) {
  const journey = { holds, trips };
  for (const [name, text] of Object.entries(arrays)) journey[name] = unpack(text);
  return journey;
}

// What is drawn afresh whenever the time shown changes.
const charts = [];
const planned = data.planned.map(unpackJourney);
const replayed = data.driven ? data.driven.map(unpackJourney) : planned;
const endS = Math.max(1, ...replayed.map((journey) => journey.depart.at(-1)));
const emphasis = (robot) => (shown.robot === null || shown.robot === robot ? 1 : 0.12);

// The last point that a journey has reached, and where it is.
function placeAt({ xy, arrive, depart }, timeS) {
  let point = 0;
  for (let after = arrive.length; after - point > 1; ) {
    const middle = (point + after) >> 1;
    if (arrive[middle] <= timeS) point = middle;
    else after = middle;
  }
  const next = Math.min(point + 1, arrive.length - 1), takesS = arrive[next] - depart[point];
  const part = takesS > 0 ? Math.max(0, timeS - depart[point]) / takesS : 0;
  const [x, y] = [0, 1].map((axis) => xy[2 * point + axis] * (1 - part) + xy[2 * next + axis] * part);
  return { point, x, y };
}

const collected = (journeys, timeS) =>
  journeys.reduce((sum, journey) => sum + journey.reward[placeAt(journey, timeS).point], 0);

function paintRoutes(pen) {
  const playing = shown.timeS > 0, width = Math.min(2, Math.max(0.7, (cells.width * view.scale) / 4));
  if ($("show-routes").checked) {
    const only = shown.trip ?? $("show-trip")?.value ?? "";
    planned.forEach(({ xy, trips }, robot) => {
      pen.globalAlpha = emphasis(robot) * (playing ? 0.25 : 0.9);
      for (const { number, first, after } of trips) {
        if (only === "" || Number(only) === number) view.strokeLine(pen, xy.subarray(2 * first, 2 * after), data.colours[robot], width);
      }
    });
  }
  const places = playing ? replayed.map((journey) => placeAt(journey, shown.timeS)) : [];
  places.forEach(({ point, x, y }, robot) => {
    pen.globalAlpha = emphasis(robot);
    const { xy } = replayed[robot], colour = data.colours[robot];
    view.strokeLine(pen, xy, colour, 1.5 * width, point + 1);
    view.strokeLine(pen, [xy[2 * point], xy[2 * point + 1], x, y], colour, 1.5 * width);
  });
  pen.globalAlpha = 1;
  view.drawDepot(pen);
  places.forEach(({ x, y }, robot) => view.drawRobot(pen, { x, y, number: robot, colour: data.colours[robot] }));
}

function showTime(timeS) {
  $("time").value = shown.timeS = Math.min(endS, Math.max(0, timeS));
  $("now").textContent = `${clock(shown.timeS)} · reward ${amount(collected(replayed, shown.timeS))}`;
  view.drawOverlay();
  for (const draw of charts) draw();
}

function setPlaying(on) {
  $("play").setAttribute("aria-pressed", on);
  cancelAnimationFrame(shown.frame);
  if (!on) return;
  const fromS = shown.timeS < endS ? shown.timeS : 0, began = performance.now();
  const step = (now) => {
    showTime(fromS + ((now - began) / REPLAY_MS) * endS);
    if (shown.timeS < endS) shown.frame = requestAnimationFrame(step);
    else setPlaying(false);
  };
  shown.frame = requestAnimationFrame(step);
}

$("time").max = endS;
$("time").oninput = () => {
  setPlaying(false);
  showTime(Number($("time").value));
};
$("play").onclick = () => setPlaying($("play").getAttribute("aria-pressed") !== "true");
$("show-routes").onchange = () => view.drawOverlay();
$("show-trip")?.addEventListener("change", () => view.drawOverlay());
addEventListener("resize", () => showTime(shown.timeS));
for (const line of document.querySelectorAll("[data-robot]")) {
  const single = (robot, trip) => () => {
    Object.assign(shown, { robot, trip });
    showTime(shown.timeS);
  };
  line.onpointerenter = single(Number(line.dataset.robot), line.dataset.trip);
  line.onpointerleave = single(null, null);
}
