// When a schedule is next due: what taskloom/durable imports as '#calendar'. Nothing here waits or reads a clock.
export { type Calendar, parseCron, zoneOption } from './calendar/cron-calendar.js';
export { nextOnGrid } from './calendar/grid.js';
export { readMoment } from './calendar/moment.js';
