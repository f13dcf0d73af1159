#!/usr/bin/env node
import {start} from './start.js';

try {
  start();
} catch (error) {
  console.error(`efirig: ${error instanceof Error ? error.message : error}`);
  process.exit(2);
}
start().cli();
