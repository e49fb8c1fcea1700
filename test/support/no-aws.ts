// Runs before each test file. A client that a test has not pointed elsewhere calls a port that nothing uses.
import { useLocalEnvironment } from '../../infra/local/environment';

useLocalEnvironment(1);
