import { createHandler } from '../../shared/runtime/handler';
import { trees } from './job';

export const handler = createHandler(trees);
