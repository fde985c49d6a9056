/** A canvas that keeps to the size that the page gives it, and is drawn on in CSS pixels. */
export class Surface {
  readonly context: CanvasRenderingContext2D;
  width = 0;
  height = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    onResize?: (width: number, height: number) => void,
  ) {
    this.context = canvas.getContext('2d')!;
    new ResizeObserver(([{ contentRect }]) => {
      ({ width: this.width, height: this.height } = contentRect);
      canvas.width = Math.round(this.width * devicePixelRatio);
      canvas.height = Math.round(this.height * devicePixelRatio);
      this.context.scale(devicePixelRatio, devicePixelRatio);
      this.context.font = '11px system-ui, sans-serif';
      this.context.textBaseline = 'middle';
      onResize?.(this.width, this.height);
    }).observe(canvas);
  }

  clear(): void {
    this.context.clearRect(0, 0, this.width, this.height);
  }

  /** Reads colours from the style sheet's custom properties. */
  colors<Name extends string>(...names: Name[]): Record<Name, string> {
    const style = getComputedStyle(this.canvas);
    return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)])) as Record<Name, string>;
  }
}
