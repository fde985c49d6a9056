import { describeContractInPages } from './support/contract-in-pages.js';
import { describeInFirefox } from './support/firefox.js';

describeInFirefox('In Firefox,', describeContractInPages);
