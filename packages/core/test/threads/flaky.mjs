// Loads only while the file that DOWN names is absent.
import { appendFileSync, existsSync } from 'node:fs';

appendFileSync(process.env.LOG, 'load\n');
if (existsSync(process.env.DOWN)) throw new RangeError('the database is down');

export const answer = () => 42;
