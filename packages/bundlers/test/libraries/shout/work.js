import ms from 'ms';

export const shout = (text) => `${text.toUpperCase()} for ${ms(1000)}`;
