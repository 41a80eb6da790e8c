import { defineConfig } from 'vitest/config';
import { maxWorkers, slow } from '../vitest.config.js';

export default defineConfig({ test: { projects: [slow], maxWorkers } });
