import * as taskloom from 'taskloom';
import * as ours from 'taskloom/scheduler';
import 'taskloom/scheduler/polyfill';
import { runCase, runRandomProgram } from './cases.js';

const { scheduler, TaskController, TaskSignal, TaskPriorityChangeEvent } = globalThis;
const apis = { ours: { ...ours }, globals: { scheduler, TaskController, TaskSignal, TaskPriorityChangeEvent } };

Object.assign(globalThis, { taskloom, apis, runCase, runRandomProgram });
