// The routes and the robots over the map, at the time shown.
const REPLAY_MS = 30000;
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

function drawRobots() {
  const { pen } = surface($("robots")), playing = shown.timeS > 0;
  if ($("show-routes").checked) {
    planned.forEach(({ xy }, robot) => {
      pen.globalAlpha = emphasis(robot) * (playing ? 0.25 : 0.9);
      strokeLine(pen, xy, xy.length / 2, data.colours[robot], routeWidth());
    });
  }
  const places = playing ? replayed.map((journey) => placeAt(journey, shown.timeS)) : [];
  places.forEach(({ point, x, y }, robot) => {
    pen.globalAlpha = emphasis(robot);
    const { xy } = replayed[robot], colour = data.colours[robot], width = 1.5 * routeWidth();
    strokeLine(pen, xy, point + 1, colour, width);
    strokeLine(pen, [xy[2 * point], xy[2 * point + 1], x, y], 2, colour, width);
  });
  Object.assign(pen, { globalAlpha: 1, strokeStyle: "#fff", lineWidth: 3, fillStyle: "#22281f" });
  const [depotX, depotY] = [px(data.depot[0]), py(data.depot[1])];
  pen.fillRect(depotX - 4, depotY - 4, 8, 8);
  pen.strokeText("depot", depotX + 7, depotY - 6);
  pen.fillText("depot", depotX + 7, depotY - 6);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  places.forEach(({ x, y }, robot) => {
    pen.beginPath();
    pen.arc(px(x), py(y), 9, 0, 2 * Math.PI);
    pen.fillStyle = data.colours[robot];
    pen.stroke();
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillText(robot, px(x), py(y) + 1);
  });
}

function showTime(timeS) {
  $("time").value = shown.timeS = Math.min(endS, Math.max(0, timeS));
  const collected = replayed.map((journey) => journey.reward[placeAt(journey, shown.timeS).point]);
  $("now").textContent = `${clock(shown.timeS)} · reward ${amount(collected.reduce((a, b) => a + b))}`;
  drawRobots();
  drawTimeline();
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

function drawAll() {
  fitView();
  chooseLayer(shown.layer);
  showTime(shown.timeS);
}

$("time").max = endS;
$("time").oninput = () => {
  setPlaying(false);
  showTime(Number($("time").value));
};
$("play").onclick = () => setPlaying($("play").getAttribute("aria-pressed") !== "true");
$("show-routes").onchange = drawRobots;
for (const line of document.querySelectorAll("[data-robot]")) {
  const single = (robot) => () => {
    shown.robot = robot;
    showTime(shown.timeS);
  };
  line.onpointerenter = single(Number(line.dataset.robot));
  line.onpointerleave = single(null);
}
addEventListener("resize", drawAll);
drawAll();
