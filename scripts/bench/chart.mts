// The headline ratios as one SVG. It paints its own background, so it reads the same on any page.
export type Bar = [what: string, against: string, ratio: number];

const WIDTH = 760;
const LABELS = 340;
const ROW = 42;
const TOP = 62;

export function drawChart(bars: Bar[], caption: string): string {
  const height = TOP + bars.length * ROW + 36;
  const scale = (WIDTH - LABELS - 70) / Math.max(...bars.map(([, , ratio]) => ratio));
  const x = (ratio: number) => Math.round(LABELS + ratio * scale);
  const rows = bars.map(([what, against, ratio], i) => {
    const y = TOP + i * ROW;
    return `  <text x="20" y="${y + 14}">${what}</text>
  <text x="20" y="${y + 30}" class="faint">against ${against}</text>
  <rect x="${LABELS}" y="${y + 6}" width="${x(ratio) - LABELS}" height="22" rx="3" class="bar"/>
  <text x="${Math.max(x(ratio), x(1)) + 8}" y="${y + 22}" font-weight="600">${ratio.toFixed(1)}×</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img">
  <title>How many times as fast posix-dirent is</title>
  <style>
    text { font: 14px system-ui, sans-serif; fill: #1f2328 }
    .page { fill: #ffffff; stroke: #d0d7de } .bar { fill: #4493e8 } line { stroke: #1f2328 }
    .faint { font-size: 12px; fill: #59636e }
    @media (prefers-color-scheme: dark) {
      text { fill: #f0f6fc } .page { fill: #0d1117; stroke: #3d444d } .faint { fill: #9198a1 } line { stroke: #f0f6fc }
    }
  </style>
  <rect x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8" class="page"/>
  <text x="20" y="32" style="font-size: 17px; font-weight: 600">Times as fast</text>
${rows.join('\n')}
  <line x1="${x(1)}" x2="${x(1)}" y1="${TOP - 8}" y2="${height - 36}" stroke-dasharray="3 3"/>
  <text x="${x(1)}" y="${TOP - 14}" text-anchor="middle" class="faint">1×: as fast</text>
  <text x="20" y="${height - 14}" class="faint">${caption}</text>
</svg>
`;
}
