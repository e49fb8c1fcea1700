import { createHandler } from '../../shared/runtime/handler';
import { clients } from './job';

export const handler = createHandler(clients);
