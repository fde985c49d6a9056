// Orders as a shop's server holds them, the same on every run.
const CUSTOMERS = [
  ['Zoë Müller', 'Königstraße 12', 'München', 'DE'],
  ['山田 太郎', '神南1丁目2番3号', '東京都渋谷区', 'JP'],
  ['Ирина Соколова', 'ул. Тверская, 7', 'Москва', 'RU'],
  ['ليلى حسن', 'شارع التحرير ١٥', 'القاهرة', 'EG'],
  ['Ana Souza', 'Avenida São João, 439', 'São Paulo', 'BR'],
];
const PRODUCTS = [
  'Espresso cups, set of 4',
  '抹茶 100 g',
  'Чайник эмалированный',
  'Linen apron',
  'Crème brûlée torch 🔥',
];

exports.makeOrder = (number) => {
  const [name, street, city, country] = CUSTOMERS[number % CUSTOMERS.length];
  return {
    id: `order-${100_000 + number}`,
    placedAt: new Date(Date.UTC(2026, 0, 1) + number * 61_000),
    currency: 'EUR',
    isGift: number % 7 === 0,
    coupon: number % 3 === 0 ? 'WINTER10' : null,
    customer: { id: 5000 + (number % 997), name, email: `c${number}@example.com`, address: { street, city, country } },
    lines: Array.from({ length: 6 }, (_, line) => ({
      sku: `SKU-${(number * 31 + line * 7) % 10_000}`,
      title: PRODUCTS[(number + line) % PRODUCTS.length],
      quantity: 1 + ((number + line) % 4),
      unitPrice: 4.99 + ((number * 13 + line) % 90),
    })),
  };
};

exports.reprice = (order) => {
  const rate = order.coupon === null ? 1 : 0.9;
  const lines = order.lines.map((line) => ({
    ...line,
    total: Math.round(line.quantity * line.unitPrice * rate * 100) / 100,
  }));
  return { ...order, lines, total: lines.reduce((sum, line) => sum + line.total, 0) };
};
