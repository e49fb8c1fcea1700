import { LINKED_JOB, testLinksOn } from '../link/on-stack';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

let stack: LocalStack;

beforeAll(async () => {
  stack = await deployStack({ jobs: [LINKED_JOB] });
}, DEPLOY_TIMEOUT);

afterAll(() => stack?.stop());

describe('bucketline link', () => {
  testLinksOn(() => stack);
});
