/** The payments job, with its last column declared sensitive. */
import { sensitive } from 'bucketline';
import { paymentsWith } from './payments';

export const payments = paymentsWith({ reference: sensitive() });
