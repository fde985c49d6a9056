import { expose } from 'comlink';

expose({ double: (n) => n * 2 });
