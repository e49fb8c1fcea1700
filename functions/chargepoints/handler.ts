import { createHandler } from '../../shared/runtime/handler';
import { chargepoints } from './job';

export const handler = createHandler(chargepoints);
