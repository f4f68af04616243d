// The buttons. Whatever sets a robot moving, or lets one into a row, asks first. Pause never does.
const REPLY_MS = 6000;
const LEVELS = { ok: "✓", warn: "Warning.", fail: "FAILED." };
const QUESTIONS = {
  resume: ["Resume the mission?", "Robots will move. Make sure that nobody is near one."],
  recall: ["Recall every robot?", "They leave their work and drive home, paused robots too. One that has parked stays parked until a replan."],
  replan: ["Plan the rest again?", "Robots wait for the new plan, and their routes will change. Parked robots may set off again."],
};

function enableOrders() {
  const { state, started } = live.status ?? {}, fresh = !live.stale;
  const allowed = {
    check: fresh,
    start: fresh && !started,
    // With an old picture, stopping is still worth a try.
    pause: live.status && (live.stale || (started && !["paused", "finished"].includes(state))),
    resume: fresh && ["paused", "recalled"].includes(state),
    recall: fresh && started && !["recalled", "finished"].includes(state),
    replan: fresh && started && !["recalled", "replanning"].includes(state),
    yes: fresh && !$("question").busy,
    "row-order": fresh,
    "choose-row": view.field,
  };
  for (const [id, on] of Object.entries(allowed)) if ($(id).disabled !== !on) $(id).disabled = !on;
}

// A success fades. A failure stays until it is tapped, or the next order is given.
function reply(text, failed = false) {
  setText($("reply"), text);
  $("reply").className = failed ? "fault" : "";
  clearTimeout(reply.timer);
  if (!failed) reply.timer = setTimeout(() => setText($("reply"), ""), REPLY_MS + 60 * text.length);
}

async function give(title, route) {
  reply(`${title}: sending…`);
  try {
    const { success, message } = await request("POST", route, { patienceMs: 12000 });
    reply(`${title}: ${success ? "accepted" : "refused"}. ${told(message)}`, !success);
  } catch (error) {
    reply(`${title}: NOT CONFIRMED. ${error.message}`, true);
  }
}

// Resolves to whether the operator agreed. With no `verb`, there is only something to read.
function ask(title, lines, verb) {
  const dialog = $("question");
  setText($("question-title"), title);
  render($("question-text"), lines);
  setText($("no"), verb ? "Cancel" : "Close");
  setText($("yes"), verb ?? "");
  $("yes").hidden = !verb;
  dialog.returnValue = dialog.className = "";
  dialog.turn = (dialog.turn ?? 0) + 1;
  dialog.showModal();
  // The second half of a double tap must not answer the question that the first has opened.
  dialog.busy = true;
  setTimeout(() => (dialog.busy = false), 400);
  enableOrders();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function giveIfAgreed(question, text, title, route) {
  if (await ask(question, [paragraph(text)], title)) await give(title, route);
}

// Fills the open question with the pre-mission check, unless it has been closed meanwhile.
async function showCheck(opening = []) {
  const { turn } = $("question");
  $("question").className = "checking";
  let lines;
  try {
    lines = checkLines(await request("POST", "check"), opening.length > 0);
  } catch (error) {
    lines = [paragraph(`The check could not be made. ${error.message}`, "fault")];
  }
  if ($("question").turn === turn) render($("question-text"), [...opening, ...lines]);
}

function checkLines({ findings, not_ready: notReady }, starting) {
  const count = (level) => findings.filter((finding) => finding.level === level).length;
  const verdict = count("fail") ? "Not every robot is ready." : "Every robot is ready.";
  const [warned, passed] = [findingLines(findings, "warn"), findingLines(findings, "ok")];
  const tally = `${count("ok")} of ${findings.length} checks passed${count("warn") ? `, ${count("warn")} warned` : ""}`;
  return [
    element("strong", {}, verdict),
    ...(starting ? notReady.map((text) => paragraph(text, "fault")) : [...findingLines(findings, "fail"), ...warned]),
    element("details", {}, element("summary", {}, tally), starting ? warned : [], passed),
  ];
}

// What several robots have in common is said once.
function findingLines(findings, level) {
  const robotsOf = new Map();
  for (const { robot, item, detail, cure } of findings.filter((finding) => finding.level === level)) {
    const text = `${item}: ${withRowNames(detail)}. ${told(cure)}`;
    robotsOf.set(text, [...(robotsOf.get(text) ?? []), robot]);
  }
  return [...robotsOf].map(([text, robots]) =>
    paragraph(`${LEVELS[level]} ${capital(listed("robot", robots))}, ${text}`, level === "fail" ? "fault" : ""));
}

const releaseRobot = (robot) => giveIfAgreed(
  `Release robot ${robot}’s rows?`,
  "Other robots will drive into them. Is this robot switched off, out of the rows and on the depot’s headland? Vines that it may have reached unheard stay unconfirmed.",
  "Release", `robots/${robot}/release`);

const sendOff = (robot) => giveIfAgreed(
  `Send off robot ${robot}?`,
  "It will drive away. Make sure that it is unplugged, and that nobody has their hands on it.",
  "Send off", `robots/${robot}/send-off`);

function chooseRow(row) {
  picture.chosenRow = Math.min(view.field.aisles.length - 1, Math.max(0, row));
  $("row-name").value = picture.chosenRow;
  showChosenRow();
  view.drawOverlay();
  if (!$("row").open) $("row").showModal();
}

function showChosenRow() {
  const row = picture.chosenRow, { robots, closed_rows: closedRows } = live.status;
  if (row === null) return;
  const closed = closedRows.includes(row), name = rowName(row);
  const having = (rows) => robots.filter((robot) => robot[rows].includes(row)).map(({ robot }) => robot);
  const holders = having("held_rows"), reservers = having("reserved_rows");
  setText($("row-state"), [
    closed ? "Closed: no robot that has heard so enters it." : "Open.",
    holders.length ? `Held by ${listed("robot", holders)}. A robot that is inside finishes its visit.` : "",
    !holders.length && reservers.length ? `Reserved for ${listed("robot", reservers)}.` : "",
  ].join(" "));
  setText($("row-order"), `${closed ? "Open" : "Close"} row ${name}`);
  $("row-order").onclick = () => {
    $("row").close();
    if (closed) giveIfAgreed(`Open row ${name}?`, "Robots may drive into it again. Make sure that it is clear.", `Open row ${name}`, `rows/${row}/open`);
    else give(`Close row ${name}`, `rows/${row}/close`);
  };
}

async function downloadRecord() {
  try {
    const file = await request("GET", "record", { read: (response) => response.blob() });
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `record-${live.status.mission}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), PATIENT_MS);
  } catch (error) {
    reply(`The record was not downloaded. ${error.message}`, true);
  }
}

$("check").onclick = () => {
  ask("Pre-mission check", [paragraph("Checking the robots…")]);
  showCheck();
};
$("start").onclick = async () => {
  const warning = paragraph("Robots will set off, each as soon as it is ready. Make sure that the rows and headlands are clear.");
  const agreed = ask("Start the mission?", [warning, paragraph("Checking the robots…")], "Start");
  showCheck([warning]);
  if (await agreed) await give("Start", "start");
};
$("pause").onclick = () => give("Pause", "pause");
for (const [name, [question, text]] of Object.entries(QUESTIONS)) {
  $(name).onclick = () => giveIfAgreed(question, text, capital(name), name);
}
$("yes").onclick = () => $("question").close("yes");
$("no").onclick = () => $("question").close();
$("alarm").onclick = () => $("attention").scrollIntoView();
$("reply").onclick = () => reply("");
$("record").onclick = downloadRecord;
$("choose-row").onclick = () => chooseRow(Number($("row-name").value));
$("row-before").onclick = () => chooseRow(picture.chosenRow - 1);
$("row-after").onclick = () => chooseRow(picture.chosenRow + 1);
$("row-name").onchange = () => chooseRow(Number($("row-name").value));
$("row-cancel").onclick = () => $("row").close();
$("row").onclose = () => {
  picture.chosenRow = null;
  view.drawOverlay();
};
// A tap beside a dialog dismisses it, so that Pause is never more than two taps away.
for (const dialog of [$("row"), $("question")]) {
  dialog.addEventListener("pointerdown", ({ target, clientX: x, clientY: y }) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    if (target === dialog && (x < left || x > right || y < top || y > bottom)) dialog.close();
  });
}
