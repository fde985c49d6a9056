import { initGlobalThreadPool } from 'taskloom';
import { Camera, type Place } from './camera.js';
import { Dive } from './dive.js';
import { FrameMeter } from './frame-meter.js';
import { Picture } from './picture.js';
import { steer } from './steering.js';
import { TileLoader, type Venue } from './tile-loader.js';
import { Timeline } from './timeline.js';

const WHOLE_SET: Place = { re: -0.65, im: 0, zoom: 0.4 };
const SEAHORSE_VALLEY: Place = { re: -0.743643887037151, im: 0.13182590420533, zoom: 8 };
const AT_THE_BOTTOM = 'This is as deep as 64-bit numbers go. Zoom out, or pick a place.';

const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;

function show(id: string, text: string | number): void {
  if (element(id).textContent !== `${text}`) element(id).textContent = `${text}`;
}

const pool = initGlobalThreadPool({
  // What is out of view waits for as long as anything in view does.
  starvationMs: Infinity,
  onError: (error) => show('problem', String(error)),
});

let hasMoved = true;
const camera = new Camera(() => (hasMoved = true));
const loader = new TileLoader((tile) => picture.paint(tile));
const picture: Picture = new Picture(element('picture'), camera, loader.images);
const meter = new FrameMeter(element('meter'));
const timeline = new Timeline(element('timeline'), pool);
const dive = new Dive(camera);
const diving = element<HTMLInputElement>('dive');

function goTo(place: Place): void {
  dive.reset();
  camera.moveTo(place);
}

camera.moveTo(SEAHORSE_VALLEY);
steer(camera, element('picture'), () => (diving.checked = false));
diving.onchange = () => dive.reset();
element('whole').onclick = () => goTo(WHOLE_SET);
element('valley').onclick = () => goTo(SEAHORSE_VALLEY);
element('venue').onchange = ({ target }) => {
  loader.venue = (target as HTMLInputElement).value as Venue;
  loader.clear();
  hasMoved = true;
};
show('about', `${pool.workers} workers, ${crossOriginIsolated ? 'with' : 'without'} shared memory`);

function showFigures(): void {
  const { queued, ended } = pool.stats();
  show('fps', meter.framesPerSecond.toFixed(0));
  show('worst', meter.worstMs.toFixed(0));
  show('queued', queued);
  show('kept', loader.images.size);
  show('cancelled', ended.cancelled);
  show('magnification', `${Math.round(2 ** camera.zoom).toLocaleString('en')}×`);
  show('notice', camera.isDeepest ? AT_THE_BOTTOM : '');
  element('picture').ariaBusy = `${loader.pending.size > 0}`;
  element('timeline').ariaLabel = `Tasks on ${timeline.lanes.join(', ')}`;
}

let lastFrameAt = performance.now();
requestAnimationFrame(function onFrame(now) {
  if (camera.isDeepest) diving.checked = false;
  if (diving.checked) dive.step(now - lastFrameAt);
  lastFrameAt = now;
  if (hasMoved && camera.width > 0) {
    hasMoved = false;
    loader.follow(camera);
    picture.paintAll();
  }
  meter.draw(now);
  timeline.draw();
  showFigures();
  requestAnimationFrame(onFrame);
});
