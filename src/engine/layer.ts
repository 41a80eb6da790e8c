/**
 * What is missing from a bucket is a pile, with a layer for each charge. The refill takes from the top, so the height
 * of the pile at a layer is the least that has been missing since that charge. A refund of more than that would be of
 * what had come back by itself.
 */
export class Layer {
  #size: number;
  #below: Layer | undefined;

  /** `refundable` begins as its size. */
  constructor(
    public refundable: number,
    below: Layer | undefined,
  ) {
    this.#size = refundable;
    this.#below = below && below.#size === 0 ? below.#below : below;
  }

  /** Takes up to `amount` from this layer downwards, and returns how much there was. */
  take(amount: number): number {
    let left = amount;
    const emptied: Layer[] = [];
    let layer = this as Layer | undefined;
    for (; layer && layer.#size <= left; layer = layer.#below) {
      left -= layer.#size;
      layer.#size = 0;
      emptied.push(layer);
    }
    // So that nobody walks through them again.
    for (const each of emptied) each.#below = layer;
    if (!layer) return amount - left;
    layer.#size -= left;
    return amount;
  }
}
