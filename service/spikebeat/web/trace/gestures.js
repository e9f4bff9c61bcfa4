// Dragging, scrolling and tapping on the trace.

const TAP_PX = 5;
const LINE_PX = 20;

export function listenForGestures(element, view, onTap) {
  let press = null;
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.target === element) return; // the latter is its scroll bar
    element.setPointerCapture(event.pointerId);
    press = { x: event.clientX, startS: view.startS, dragged: false };
  });
  element.addEventListener("pointermove", (event) => {
    if (!press) return;
    press.dragged ||= Math.abs(event.clientX - press.x) > TAP_PX;
    if (press.dragged) view.moveTo(press.startS - (event.clientX - press.x) / view.pxPerS);
  });
  element.addEventListener("pointerup", (event) => {
    if (press && !press.dragged)
      onTap(view.timeAt(event.clientX - element.getBoundingClientRect().left));
  });
  element.addEventListener("lostpointercapture", () => (press = null));

  const onWheel = (event) => {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const scrollsLeads =
      element.scrollHeight > element.clientHeight && !sideways && !event.shiftKey;
    if (event.ctrlKey || scrollsLeads) return;
    event.preventDefault();
    const distancePx = (sideways ? event.deltaX : event.deltaY) * (event.deltaMode ? LINE_PX : 1);
    view.moveBy(distancePx / view.pxPerS);
  };
  element.addEventListener("wheel", onWheel, { passive: false });
}
