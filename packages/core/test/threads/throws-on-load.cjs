throw new RangeError('out of the blue');
