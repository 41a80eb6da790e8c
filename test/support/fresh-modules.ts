// Runs before each test file of a shared process. The file gets the package's modules anew, and with them new shared
// queues, a new clock and no feature that an earlier file has switched on.
import { vi } from 'vitest';

vi.resetModules();
