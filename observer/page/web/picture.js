// A picture from the server, as a palette and a byte a pixel. Decoding a PNG would make the browser allocate
// megabytes for each frame; this keeps one set of pixels and fills it again.
const PALETTE_BYTES = 4 * 256;

export class Picture {
  pixels = new ImageData(1, 1);
  /** The pixels in a form that can be stretched. It is filled only when that is needed. */
  copy = document.createElement("canvas");
  copied = false;

  /**
   * @param {ArrayBuffer} raw the answer to `picture?raw=1`
   * @param {number} width
   * @param {number} height
   */
  fill(raw, width, height) {
    if (this.pixels.width !== width || this.pixels.height !== height) this.pixels = new ImageData(width, height);
    const palette = new Uint32Array(raw, 0, PALETTE_BYTES / 4);
    const indexes = new Uint8Array(raw, PALETTE_BYTES);
    const colours = new Uint32Array(this.pixels.data.buffer);
    for (let at = 0; at < colours.length; at++) colours[at] = palette[indexes[at]];
    this.copied = false;
  }

  /**
   * Replaces all that the context's canvas holds.
   * @param {CanvasRenderingContext2D} context which takes CSS pixels
   * @param {number} left
   * @param {number} top
   * @param {number} stretch CSS pixels to each of the picture's
   */
  draw(context, left, top, stretch) {
    const { width, height } = this.pixels;
    const ratio = stretch * devicePixelRatio;
    if (!left && !top && Math.abs(ratio - 1) < 1e-9 && width >= context.canvas.width && height >= context.canvas.height) {
      context.putImageData(this.pixels, 0, 0);
      return;
    }
    if (!this.copied) Object.assign(this.copy, { width, height }).getContext("2d")?.putImageData(this.pixels, 0, 0);
    this.copied = true;
    context.clearRect(0, 0, context.canvas.clientWidth, context.canvas.clientHeight);
    context.imageSmoothingEnabled = ratio < 1;
    context.drawImage(this.copy, left, top, width * stretch, height * stretch);
  }
}
