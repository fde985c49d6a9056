import type { Camera } from './camera.js';

const KEY_PAN = 80;
const KEY_ZOOM = 0.5;

interface Position {
  x: number;
  y: number;
}

/** The middle of the first two fingers, and how far apart they are. One finger, or a mouse, has no spread. */
function gripOf([first, second = first]: Iterable<Position>): Position & { spread: number } {
  const spread = Math.hypot(second.x - first.x, second.y - first.y);
  return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2, spread };
}

/** Lets fingers, the mouse and the keyboard move the camera. `onSteer` is called before each such move. */
export function steer(camera: Camera, canvas: HTMLCanvasElement, onSteer: () => void): void {
  const keys: Partial<Record<string, () => void>> = {
    ArrowLeft: () => camera.panBy(KEY_PAN, 0),
    ArrowRight: () => camera.panBy(-KEY_PAN, 0),
    ArrowUp: () => camera.panBy(0, KEY_PAN),
    ArrowDown: () => camera.panBy(0, -KEY_PAN),
    '+': () => camera.zoomBy(KEY_ZOOM),
    '=': () => camera.zoomBy(KEY_ZOOM),
    '-': () => camera.zoomBy(-KEY_ZOOM),
  };
  const handle = (event: Event, move: () => void): void => {
    event.preventDefault();
    onSteer();
    move();
  };

  const pointers = new Map<number, Position>();
  canvas.onpointerdown = ({ pointerId, offsetX, offsetY }) => {
    canvas.setPointerCapture(pointerId);
    pointers.set(pointerId, { x: offsetX, y: offsetY });
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = gripOf(pointers.values());
    pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
    const { x, y, spread } = gripOf(pointers.values());
    handle(event, () => {
      camera.panBy(x - before.x, y - before.y);
      if (before.spread > 0 && spread > 0) camera.zoomBy(Math.log2(spread / before.spread), x, y);
    });
  };
  canvas.onwheel = (event) => handle(event, () => camera.zoomBy(-event.deltaY / 300, event.offsetX, event.offsetY));
  canvas.ondblclick = (event) => handle(event, () => camera.zoomBy(1, event.offsetX, event.offsetY));
  canvas.onkeydown = (event) => {
    const move = keys[event.key];
    if (move !== undefined && !event.ctrlKey && !event.metaKey) handle(event, move);
  };
}
