const WIDTH = 1000;
const ROW = 26;
const TOP = 58;
/** The axis is logarithmic, so that twice as fast and twice as slow are equally far from the line at 1. */
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16, 32];
const xOf = (ratio) => 610 + 58 * Math.log2(Math.min(Math.max(ratio, TICKS[0]), TICKS.at(-1)));

const escape = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x, y, anchor, content, style = '') =>
  `<text x="${x.toFixed(1)}" y="${y}" text-anchor="${anchor}"${style}>${escape(content)}</text>`;

/** An SVG with a bar for each `{ label, ratio, note }`. */
export function drawChart(bars) {
  const bottom = TOP + bars.length * ROW;
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${xOf(tick)} ${TOP - 4}V${bottom}" stroke="${tick === 1 ? '#475569' : '#e2e8f0'}"/>`,
    text(xOf(tick), TOP - 10, 'middle', `${tick}×`, ' fill="#64748b"'),
  ]);
  const rows = bars.flatMap(({ label, ratio, note }, index) => {
    const y = TOP + index * ROW;
    const [left, right] = [xOf(Math.min(ratio, 1)), xOf(Math.max(ratio, 1))];
    const size = `x="${left.toFixed(1)}" y="${y + 4}" width="${Math.max(right - left, 1).toFixed(1)}" height="${ROW - 8}"`;
    return [
      text(482, y + 17, 'end', label),
      `<rect ${size} fill="${ratio >= 1 ? '#0f766e' : '#c2410c'}"/>`,
      text(right + 6, y + 17, 'start', note),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 14}" font-family="sans-serif" font-size="13" fill="#0f172a">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      WIDTH / 2,
      22,
      'middle',
      'taskloom against the best peer in each row (further right is better)',
      ' font-weight="bold"',
    ),
    ...grid,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
