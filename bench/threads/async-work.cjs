exports.doubleLater = async (n) => n * 2;
