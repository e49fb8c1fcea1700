import { createHandler } from '../../shared/runtime/handler';
import { vehicles } from './job';

export const handler = createHandler(vehicles);
