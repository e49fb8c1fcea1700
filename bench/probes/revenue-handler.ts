import { createHandler } from '../../shared/runtime/handler';
import { revenue } from '../inputs/revenue';

export const handler = createHandler(revenue);
