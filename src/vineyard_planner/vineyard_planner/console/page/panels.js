// The status in words: the summary, what needs a person, the robots, and who has heard each order.
const LOW_BATTERY = 0.2, ORDERS_SHOWN = 5, USUAL_DELAY_S = 2;
const AT_REST = ["parked", "released"];

function showStatus(status) {
  const { state, vines } = status, count = (number) => number.toLocaleString("en");
  $("summary").dataset.state = state;
  setText($("state"), state === "waiting" ? "Waiting to start" : capital(state));
  setText($("elapsed"), status.started ? clock(status.elapsed_s) : "");
  setText($("progress"), vines ? `Vines: ${count(vines.done)} done, ${count(vines.to_do)} to do` : "");
  $("attention").hidden = $("alarm").hidden = !status.attention.length;
  setText($("alarm"), `${status.attention.length} to see to`);
  render($("attention-list"), status.attention.map(attentionItem));
  render($("robots"), status.robots.map((robot) => robotItem(robot, status)));
  showOrders(status);
  showLegend(status);
  showMap(status);
  showChosenRow();
}

function attentionItem({ kind, title, detail, robot, row, place }) {
  const where = [
    (row ?? null) !== null && `Row ${rowName(row)}`,
    place && `${place.latitude.toFixed(6)},\u00a0${place.longitude.toFixed(6)}`,
  ];
  return element("li", { key: `${kind} ${robot ?? row}` },
    element("div", { className: "line" },
      element("div", { className: "grow" },
        element("strong", {}, title),
        paragraph(where.filter(Boolean).join(" at "))),
      place && button("Show", () => showOnMap(place)),
      kind === "send-off" && sendOffButton(robot)),
    paragraph(told(detail)),
    element("div", { className: "actions" }, kind === "overdue" && releaseButton(robot)));
}

const releaseButton = (robot) => button("Release its rows", () => releaseRobot(robot), { disabled: live.stale });
const sendOffButton = (robot) => button("Send off", () => sendOff(robot), { disabled: live.stale });

function robotItem(robot, status) {
  const { robot: number, place, contact } = robot, inTouch = contact === "in touch";
  const doing = withRowNames(robot.state), why = told(robot.reason);
  const holdsRows = robot.held_rows.length || robot.reserved_rows.length;
  return element("li", { key: number },
    element("div", { className: "line" },
      button(String(number), () => place && showOnMap(place), { className: "badge", background: robot.colour, ariaLabel: `Show robot ${number} on the map` }),
      element("div", { className: "grow" },
        element("strong", { className: robot.fault ? "fault" : "" }, inTouch ? capital(doing || contact) : outOfTouch(robot, status)),
        paragraph(robot.summary === contact ? "" : told(robot.summary)),
        paragraph(inTouch || !doing || doing === contact ? why : `Last word: ${doing}. ${why}`))),
    element("div", { className: "facts" }, robotFacts(robot), element("span", {}, robot.name)),
    element("div", { className: "actions" },
      robot.awaits_send_off && sendOffButton(number),
      !inTouch && (holdsRows || robot.fault) && status.started && contact !== "released" && releaseButton(number)));
}

function outOfTouch({ contact, silent_s: silentS }, { elapsed_s: elapsedS, started }) {
  if (!started || !["out of range", "overdue"].includes(contact)) return capital(contact);
  return `${contact === "overdue" ? "Overdue: silent" : "Out of range"} since ${clock(Math.max(0, elapsedS - silentS))}`;
}

function robotFacts({ battery = null, plugged_in: pluggedIn, fix_quality: fix, time_left_s: leftS = null, trip, trips, held_rows: held, ...robot }) {
  const fact = (text, bad = false) => element("span", { className: bad ? "fault" : "" }, text);
  return [
    fact(battery === null ? "Battery unknown" : `Battery ${Math.round(100 * battery)}%${pluggedIn ? ", plugged in" : ""}`, battery !== null && battery < LOW_BATTERY),
    fact(`GPS: ${fix || "unknown"}`),
    leftS !== null && fact(leftS < 0 ? `${clock(-leftS)} over its budget` : `${clock(leftS)} left`, leftS < 0),
    trips > 0 && fact(trips === 1 ? "Single trip" : `${ordinal(Math.min(trip + 1, trips))} trip of ${trips}`),
    robot.vines_planned > 0 && fact(`${robot.vines_done} of ${robot.vines_planned} vines`),
    held.length > 0 && fact(`Holds ${listed("row", held.map(rowName))}`),
  ];
}

// The robots and the coordinator know rows only by their numbers.
const withRowNames = (text) => text.replace(/\b(row \d+|rows \d+((, | and | to )\d+)*)\b/gi,
  (mention) => mention.replace(/\d+/g, (row) => rowName(Number(row))));
const told = (text) => sentence(withRowNames(text));

function showOrders({ elapsed_s: nowS, receipts, robots, orders, closed_rows: closed, replan_error: failure, replan_result: result }) {
  const title = ({ order, row }) => capital(order.replace("_", " ")) + (row === null ? "" : ` row ${rowName(row)}`);
  const newest = [...receipts].reverse(), unheard = newest.filter((receipt) => receipt.unheard_robots.length);
  const shown = newest.filter((receipt, index) => index < ORDERS_SHOWN || unheard.includes(receipt));
  render($("receipts"), shown.map((receipt) => element("li", {},
    element("strong", {}, `${title(receipt)} at ${clock(receipt.elapsed_s)}`),
    paragraph(heardBy(receipt, robots)),
    paragraph(notHeardBy(receipt), "fault"))));
  const late = unheard.filter((receipt) => nowS - receipt.elapsed_s >= USUAL_DELAY_S);
  setText($("unheard"), late.slice(0, 2).map((receipt) => `${title(receipt)}: ${notHeardBy(receipt)}`).join("\n"));
  setText($("closed-rows"), closed.length ? `Closed: ${listed("row", closed.map(rowName))}.` : "");
  setText($("replan-result"), failure || result ? `Last replan: ${told(failure || result)}` : "");
  $("replan-result").className = failure ? "fault" : "";
  render($("order-log"), [...orders].reverse().map(({ time, order, number, outcome, message }) => {
    const about = number === null ? "" : ["close", "open"].includes(order) ? ` row ${rowName(number)}` : ` robot ${number}`;
    return element("li", {}, `${timeOfDay(time)} ${order}${about}: ${outcome}. ${told(message)}`);
  }));
}

// The coordinator waits for no word from a robot that is parked for good, or released.
function heardBy({ unheard_robots: unheard }, robots) {
  const atWork = robots.filter(({ contact }) => !AT_REST.includes(contact)).map(({ robot }) => robot);
  const heard = atWork.filter((robot) => !unheard.includes(robot));
  if (!atWork.length) return "No robot is at work.";
  return heard.length ? `Heard by ${listed("robot", heard)}.` : "";
}

function notHeardBy({ unheard_robots: unheard, may_enter_robots: mayEnter }) {
  if (!unheard.length) return "";
  const warning = mayEnter.length ? ` ${capital(listed("robot", mayEnter))} may still enter it.` : "";
  return `Not yet heard by ${listed("robot", unheard)}.${warning}`;
}
