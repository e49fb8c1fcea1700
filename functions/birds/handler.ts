import { createHandler } from '../../shared/runtime/handler';
import { birds } from './job';

export const handler = createHandler(birds);
