/** What the host tells the rules for values. */
export { setPowerOfTen } from './double';
