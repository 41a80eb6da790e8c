import { defineConfig } from 'vite';
import { alias } from '../../vitest.config.js';

export default defineConfig({ resolve: { alias }, server: { host: '127.0.0.1' } });
