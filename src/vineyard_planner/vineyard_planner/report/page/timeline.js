// Who holds which row: rows down the side, mission time along the bottom.
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600];
const rowNames = data.field.row_names;
const longestName = rowNames.reduce((most, name) => Math.max(most, name.length), 0);
const AXES = { left: 40 + 8 * Math.min(14, Math.max(3, longestName)), right: 30, top: 16, bottom: 24 };
const plannedEndS = Math.max(...planned.map((journey) => journey.depart.at(-1)));
// A budget far beyond the work would squeeze it into a sliver.
const spanS = Math.max(endS, data.budget_s === null ? plannedEndS : data.budget_s < 1.5 * endS ? data.budget_s : 0);

// A cleared chart with mission time along the bottom. A click on it goes to that time.
function timeChart(canvas) {
  const { pen, width, height } = surface(canvas);
  const wide = width - AXES.left - AXES.right, tall = height - AXES.top - AXES.bottom;
  const x = (seconds) => AXES.left + (seconds / spanS) * wide;
  const rule = (seconds, colour) => {
    pen.fillStyle = colour;
    pen.fillRect(x(seconds), AXES.top, 1, tall);
  };
  const wantedS = (spanS * 80) / wide;
  const tickS = TICKS_S.find((step) => step >= wantedS) ?? 3600 * Math.ceil(wantedS / 3600);
  pen.textAlign = "center";
  for (let seconds = 0; seconds <= spanS; seconds += tickS) {
    rule(seconds, "#e6e8e0");
    pen.fillStyle = "#5d6657";
    pen.fillText(clock(seconds), x(seconds), height - 6);
  }
  canvas.onclick = (event) => showTime(((event.offsetX - AXES.left) / wide) * spanS);
  return { pen, wide, tall, x, rule };
}

function drawTimeline() {
  const { pen, tall, x, rule } = timeChart($("timeline")), rows = rowNames.length;
  const y = (row) => AXES.top + (row / rows) * tall;
  if (data.budget_s !== null && data.budget_s <= spanS) {
    rule(data.budget_s, "#b3261e");
    pen.fillText("budget", x(data.budget_s), 11);
  }
  Object.assign(pen, { textAlign: "right", textBaseline: "middle", fillStyle: "#5d6657" });
  for (let row = 0; row < rows; row += Math.max(1, roundStep(rows / 6))) {
    pen.fillText(`row ${rowNames[row]}`, AXES.left - 6, y(row + 0.5), AXES.left - 6);
  }

  const thick = Math.max(2, (0.8 * tall) / rows);
  replayed.forEach(({ holds }, robot) => {
    Object.assign(pen, { fillStyle: data.colours[robot], globalAlpha: emphasis(robot) });
    for (const [row, enterS, leaveS] of holds) {
      pen.fillRect(x(enterS), y(row + 0.5) - thick / 2, Math.max(1, x(leaveS) - x(enterS)), thick);
    }
  });
  pen.globalAlpha = 1;
  if (shown.timeS > 0) rule(shown.timeS, INK);
}

charts.push(drawTimeline);
