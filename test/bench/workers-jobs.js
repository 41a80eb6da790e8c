/** A fixed amount of arithmetic, so that it takes longer on a thread that has to share its core. */
export function burn(rounds) {
  let state = 1;
  for (let round = 0; round < rounds; round++) state = (Math.imul(state, 1664525) + 1013904223) | 0;
  return state;
}

export function sumRoots({ start, end }) {
  let sum = 0;
  for (let index = start; index < end; index++) sum += Math.sqrt(index);
  return sum;
}
