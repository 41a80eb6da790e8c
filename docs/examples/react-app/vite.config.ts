import { defineConfig } from 'vite';
import { backEnd } from './back-end.ts';

export default defineConfig({
  server: { host: '127.0.0.1' },
  plugins: [
    {
      name: 'back-end',
      configureServer: ({ middlewares }) => void middlewares.use(backEnd),
      configurePreviewServer: ({ middlewares }) => void middlewares.use(backEnd),
    },
  ],
});
