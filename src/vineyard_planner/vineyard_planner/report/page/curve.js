// A shift's reward against time, over a bar for each trip. Where it flattens, more hours stop paying.
function drawCurve() {
  const { pen, wide, tall, x, rule } = timeChart($("curve"));
  const lane = Math.min(14, (0.3 * tall) / planned.length), plotTall = tall - lane * planned.length - 8;
  const most = 1.04 * Math.max(collected(planned, Infinity), collected(replayed, Infinity)) || 1;
  const y = (reward) => AXES.top + plotTall * (1 - reward / most);

  Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
  const total = data.total_reward || 1, step = roundStep(most / total / 3);
  for (let share = 0; share * total <= most; share += step) {
    pen.fillStyle = "#e6e8e0";
    pen.fillRect(AXES.left, y(share * total), wide, 1);
    pen.fillStyle = "#5d6657";
    pen.fillText(`${amount(100 * share)}%`, AXES.left - 6, y(share * total));
  }
  pen.textAlign = "left";
  pen.fillText(`Share of the field's reward${data.driven ? ": dashed as planned, solid as driven" : ""}`, AXES.left, 7);

  for (const journeys of new Set([planned, replayed])) {
    pen.beginPath();
    for (let pixel = 0; pixel <= wide; pixel += 2) pen.lineTo(AXES.left + pixel, y(collected(journeys, (pixel / wide) * spanS)));
    pen.setLineDash(journeys === replayed ? [] : [6, 4]);
    Object.assign(pen, { strokeStyle: "#3f6b35", lineWidth: journeys === replayed ? 2.5 : 1.5 }).stroke();
  }
  replayed.forEach(({ trips, arrive, depart }, robot) => {
    Object.assign(pen, { fillStyle: data.colours[robot], globalAlpha: emphasis(robot) });
    for (const { first, after } of trips) {
      const from = x(arrive[first]);
      pen.fillRect(from, y(0) + 8 + robot * lane, Math.max(1, x(depart[after - 1]) - from), 0.75 * lane);
    }
  });
  Object.assign(pen, { globalAlpha: 1, fillStyle: "#5d6657", textAlign: "right" });
  pen.fillText("trips", AXES.left - 6, y(0) + 8 + (lane * planned.length) / 2);
  if (shown.timeS > 0) rule(shown.timeS, INK);
}

charts.push(drawCurve);
