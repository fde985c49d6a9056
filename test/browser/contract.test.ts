import { describeInChromium } from './support/chromium.js';
import { describeContractInPages } from './support/contract-in-pages.js';

describeInChromium('In Chromium,', describeContractInPages);
