import { createHandler } from '../../shared/runtime/handler';
import { councils } from './job';

export const handler = createHandler(councils);
