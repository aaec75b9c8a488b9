// Tells a click on an element from a drag. Points are measured from its top left corner.
const LEAST_DRAG = 4; // pixels

export function onPointer(target, { click, drag, drop }) {
  let gesture = null;
  const point = ({ clientX, clientY }) => {
    const { left, top } = target.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  target.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    target.setPointerCapture(event.pointerId);
    gesture = { from: point(event), to: point(event), shift: event.shiftKey, isDrag: false };
  });
  target.addEventListener("pointermove", (event) => {
    if (!gesture || !target.hasPointerCapture(event.pointerId)) return;
    const [from, to] = [gesture.from, point(event)];
    gesture.to = to;
    gesture.isDrag ||= Math.hypot(to.x - from.x, to.y - from.y) >= LEAST_DRAG;
    if (gesture.isDrag) drag?.(gesture);
  });
  target.addEventListener("pointerup", () => {
    if (gesture) (gesture.isDrag ? drop : click)?.(gesture);
    gesture = null;
  });
}

export const boxOf = ({ from, to }) => ({
  left: Math.min(from.x, to.x),
  right: Math.max(from.x, to.x),
  top: Math.min(from.y, to.y),
  bottom: Math.max(from.y, to.y),
});
