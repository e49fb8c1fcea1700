/** What the host tells the rules for values. */
export { setPowerOfTen } from './double';
export { setMoments } from './moment';
export { addNullSpelling } from './nulls';
