// Dragging, pinching, the wheel and taps on an element, in CSS pixels from its top left corner.
function watchGestures(element, { pan, zoom, tap, hover }) {
  const TAP_SLACK_PX = 10;
  const pointers = new Map();
  let travelled = 0;
  const place = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const grip = () => {
    const [[ax, ay], [bx, by] = [ax, ay]] = pointers.values();
    return { x: (ax + bx) / 2, y: (ay + by) / 2, spread: Math.hypot(bx - ax, by - ay) };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, place(event));
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return hover(...place(event));
    const before = grip();
    pointers.set(event.pointerId, place(event));
    const { x, y, spread } = grip();
    travelled += Math.hypot(x - before.x, y - before.y);
    pan(x - before.x, y - before.y);
    if (spread && before.spread) zoom(spread / before.spread, x, y);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    element.addEventListener(name, (event) => pointers.delete(event.pointerId));
  }
  // Not on pointerup: the click that follows it would land on whatever the tap has opened.
  element.addEventListener("click", (event) => travelled < TAP_SLACK_PX && tap(...place(event)));
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-Math.sign(event.deltaY) * 0.2), ...place(event));
  }, { passive: false });
}
