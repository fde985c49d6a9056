import type { Camera } from './camera.js';

const KEY_PAN = 80;
const KEY_ZOOM = 0.5;

/** Lets the pointer, the wheel and the keyboard move the camera. `onSteer` is called before each such move. */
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

  let grip: { x: number; y: number } | undefined;
  canvas.onpointerdown = (event) => {
    if (event.isPrimary) canvas.setPointerCapture(event.pointerId);
    grip = event;
  };
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    handle(event, () => camera.panBy(event.x - grip!.x, event.y - grip!.y));
    grip = event;
  };
  canvas.onwheel = (event) => handle(event, () => camera.zoomBy(-event.deltaY / 300, event.offsetX, event.offsetY));
  canvas.ondblclick = (event) => handle(event, () => camera.zoomBy(1, event.offsetX, event.offsetY));
  canvas.onkeydown = (event) => {
    const move = keys[event.key];
    if (move !== undefined && !event.ctrlKey && !event.metaKey) handle(event, move);
  };
}
